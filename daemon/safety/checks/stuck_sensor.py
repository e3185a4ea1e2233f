"""A heater levels off smoothly. A sensor that stops dead under undiminished power has stuck.

Each time that the sensor moves, the heat balance of the last third of the heating gives an upper bound
on the heater's loss for each kelvin. While the power exceeds that loss, the sensor must go on gaining.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from ....analysis.inputs.units import celsius
from ...config.safety import Limits
from ..trip import Trip
from .heating_history import HeatingHistory

_NEARLY = 0.95
_CLIMBING = 0.05  # the share of the power that goes into store
_FEWEST_MARKS, _EARLY_MARKS = 4, 7


class _Balance(NamedTuple):
    loss: float = math.inf
    """In W/K."""
    power: float = math.inf
    """Under which the sensor was climbing, if it was."""


class StuckSensor:
    def __init__(self, sensor: str, history: HeatingHistory, full_power: float, limits: Limits) -> None:
        self._sensor = sensor
        self._history = history
        self._full_power = full_power
        self._limits = limits
        self._excused_at = self._longest_pause = 0.0
        self._capacity = math.inf
        self._balances = _Balance(), _Balance()

    def check(self) -> Trip | None:
        history, now = self._history, self._history.now
        if not history.marks:
            return None
        if history.marks[-1] is now:
            self._excused_at = now.time
            self._longest_pause = max(self._longest_pause, now.time - history.marks[-2].time)
            self._capacity = min(self._capacity, history.peak_power * self._seconds_per_kelvin())
            # The one before is kept, since noise can carry a stuck sensor over one more mark.
            self._balances = self._balances[1], self._balance()
        balance = min(self._balances)
        if history.power < _NEARLY * min(balance.power, self._full_power):
            self._excused_at = now.time
        waited = now.time - self._excused_at
        if self._owes_a_gain(balance.loss, waited) or self._stopped_early(waited):
            stood = f"has stood at {celsius(history.start + now.rise)} for {waited:.0f} s"
            going_in = f"{history.power:.3g} W going in"
            return Trip("sensor_stuck", f"{self._sensor} {stood} with {going_in}; has it frozen?")
        return None

    def _seconds_per_kelvin(self) -> float:
        """Over a few bands, since over one, noise would pass for a steep climb."""
        *earlier, now = self._history.marks[-5:]
        foot = next((m for m in reversed(earlier) if now.rise - m.rise >= 4 * self._history.band), earlier[0])
        return (now.time - foot.time) / (now.rise - foot.rise) if now.rise > foot.rise else math.inf

    def _balance(self) -> _Balance:
        history = self._history
        first, now = history.last_third(), history.now
        if len(history.marks) < _FEWEST_MARKS or now.area <= first.area or now.rise <= first.rise:
            return _Balance()
        # A lagging sensor makes the capacity seem larger, so only half of it is counted.
        energy, stored = now.energy - first.energy, self._capacity / 2 * (now.rise - first.rise)
        # It may have been coasting on an earlier, greater power.
        power = max(energy / (now.time - first.time), now.energy / (now.time - history.began))
        loss = (energy - stored) / (now.area - first.area)
        return _Balance(loss, power if stored > _CLIMBING * energy else math.inf)

    def _owes_a_gain(self, loss: float, waited: float) -> bool:
        history, limits, rise = self._history, self._limits, self._history.now.rise
        if waited <= max(
            limits.stale_after, 4 * history.delay, min(4 * self._longest_pause, limits.warming_time)
        ):
            return False
        # The room, or the roughness of the balance, can take so much off the rise that is still to come.
        doubt = max(2 * history.band, min(rise / 4, limits.max_drift / 2), rise / 20)
        surplus = history.power - loss * rise
        return surplus > loss * doubt and surplus * waited > 3 * history.band * self._capacity

    def _stopped_early(self, waited: float) -> bool:
        """At full power, too soon for a balance, but before it had even begun to slow down."""
        history, patience, marks = self._history, self._limits.warming_time, self._history.marks
        early = len(marks) <= _EARLY_MARKS and marks[-1].time - history.began <= patience
        overdue = waited > max(patience, 4 * self._longest_pause)
        if not (early and overdue) or history.power < _NEARLY * self._full_power:
            return False
        slopes = [
            (after.rise - before.rise) / (after.time - before.time) for before, after in pairwise(marks)
        ]
        return max(slopes[-2:]) >= 0.75 * max(slopes)
