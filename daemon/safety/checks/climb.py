"""How far a heater's sensor is bound to go on rising, judged in two ways from how it has climbed."""

import math
from itertools import pairwise
from typing import NamedTuple

from .heating_history import HeatingHistory, Mark, mean_power, slope

NEARLY = 0.95
_CLIMBING = 0.05  # the share of the power that goes into store
_FEWEST_MARKS = 4
_DEEP_FALL = 10  # bands


class Prospect(NamedTuple):
    """Under `power` or more, the rise will reach so much, and will gain again within so long."""

    power: float
    rise: float
    within: float


class _Balance(NamedTuple):
    loss: float
    """In W/K, at most."""
    power: float
    """Under which the sensor was climbing, if it was."""


class Climb:
    def __init__(self, history: HeatingHistory, full_power: float) -> None:
        self.longest_pause = 0.0
        """Between two marks."""
        self._history = history
        self._full_power = full_power
        self._capacity = math.inf
        self._peak = 0.0
        self._trough: Mark | None = None
        self._balances: list[_Balance | None] = []
        self._by_slope: Prospect | None = None

    def update(self) -> None:
        """At each new mark."""
        history = self._history
        *earlier, now = history.marks[-5:]
        self.longest_pause = max(self.longest_pause, now.time - earlier[-1].time)
        self._peak = max(self._peak, now.rise)
        if now.rise < min(earlier[-1].rise, self._peak - max(self._peak / 4, _DEEP_FALL * history.band)):
            self._trough = now
        # The steepest climb gives the heat capacity. Over one band, noise would pass for it.
        foot = next((m for m in reversed(earlier) if now.rise - m.rise >= 4 * history.band), earlier[0])
        if now.rise > foot.rise:
            self._capacity = min(self._capacity, history.peak_power / slope(foot, now))
        # The one before is kept, since noise can carry a stuck sensor over one more mark.
        self._balances = [*self._balances[-1:], self._balance()]
        self._by_slope = self._extrapolate()

    def prospects(self) -> list[Prospect]:
        """Those that hold under the present power."""
        history, power = self._history, self._history.power
        found = []
        if by_slope := self._by_slope:
            found.append(by_slope._replace(rise=by_slope.rise * min(1.0, power / by_slope.power)))
        for loss, climbed_under in filter(None, self._balances):
            if (surplus := power - loss * history.now.rise) > 0:
                # Short of full power, a controller that is not climbing may be making up for a draught.
                least = min(climbed_under, self._full_power)
                found.append(Prospect(least, power / loss, 3 * history.band * self._capacity / surplus))
        return [prospect for prospect in found if power >= NEARLY * prospect.power]

    def _mean_power(self) -> float:
        history = self._history
        return history.now.energy / (history.now.time - history.began)

    def _balance(self) -> _Balance | None:
        """Of the heat, over the last third of the time."""
        history = self._history
        first, now = history.last_third(), history.now
        # While it cooled, its surroundings gave heat back, which would pass for a small loss.
        first = self._trough if self._trough and self._trough.time > first.time else first
        # A lagging sensor makes the capacity seem larger, so only half of it is counted.
        energy, stored = now.energy - first.energy, self._capacity / 2 * (now.rise - first.rise)
        if len(history.marks) < _FEWEST_MARKS or now.area <= first.area or not 0 < stored < energy:
            return None
        # It may have been coasting on an earlier, greater power.
        power = max(mean_power(first, now), self._mean_power())
        loss = (energy - stored) / (now.area - first.area)
        # Surroundings that are still warm blur the loss, so that only full power is sure to go further.
        return _Balance(loss, power if stored > _CLIMBING * energy and not self._trough else math.inf)

    def _extrapolate(self) -> Prospect | None:
        """Under constant power, a slope takes at least a quarter of the time so far to die away."""
        history, before = self._history, self._by_slope
        marks = history.marks[-_FEWEST_MARKS - 1 :]
        now, took = marks[-1], marks[-1].time - marks[0].time
        unbroken = (
            all(later.rise > mark.rise for mark, later in pairwise(marks)) and took >= self.longest_pause
        )
        if len(marks) <= _FEWEST_MARKS or not unbroken:
            return None
        if min(history.power, self._mean_power()) < NEARLY * history.peak_power:
            return before and before._replace(within=took)
        midway = (marks[0].rise + now.rise) / 2
        rise = midway + slope(marks[0], now) * (now.time - history.marks[0].time) / 4
        return Prospect(history.peak_power, rise, took)
