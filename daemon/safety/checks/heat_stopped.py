"""A welded relay reads back as open, so only the temperature can show that the heat has stopped.

It shows that by falling, or by halting in mid-climb. One that goes on rising is `WarmingWhileOff`'s.
"""

import math
from dataclasses import dataclass

from ....protocols.bench import Bench
from ....protocols.phase import Sample
from ...config.safety import Limits
from ..trip import Trip
from .heat_while_off import AIR, CHAMBER
from .heating_history import HeatingHistory, mean_power, slope

# Of its mean slope. A heater that has kept this much has more than its rise still to come.
_STILL_CLIMBING = 0.84
UNPROVEN = Trip("off_unproven", "the source says that it is off, but no temperature has shown it yet")


@dataclass
class _Witness:
    start: float
    heated_to: float
    peak: float
    """Since the last power."""

    @property
    def rise(self) -> float:
        return self.peak - self.start


class HeatStopped:
    """It outlives a run, since an aborted run does not wait."""

    def __init__(self, bench: Bench, limits: Limits) -> None:
        self.pending = False
        """Whether there has been heat that has not been seen to stop."""
        self.sign: Trip | None = None
        """That the heat is on, for as long as it lasts."""
        self._sensor = bench.sensor
        self._channels = [name for name, unit in bench.channels.items() if unit == "K" and name not in AIR]
        self._limits = limits
        self._witnesses: dict[str, _Witness] = {}
        self._off_at = self._gained_at = self._gained_to = self._slope = self._seconds_per_kelvin = 0.0

    def note_cold(self, sample: Sample) -> None:
        """Where each sensor stands before the next heat."""
        self._witnesses |= {name: _Witness(v, v, v) for name, v in self._follow(sample).items()}

    def note_heat(self, sample: Sample, now: float, history: HeatingHistory) -> None:
        self.pending, self._off_at, self._gained_at = True, now, now
        values = self._follow(sample)
        self._gained_to = values.get(self._sensor, -math.inf)
        if sample.value("heater.power") <= 0:
            return  # the fall may have begun
        for name, value in values.items():
            self._witnesses[name].heated_to = self._witnesses[name].peak = value
        self._slope = self._seconds_per_kelvin = 0.0
        if history.marks and (last := history.now).rise > 0:
            first = history.last_third()
            lately = slope(first, last)
            straight = lately * (last.time - history.marks[0].time) >= _STILL_CLIMBING * last.rise
            if straight and lately * (last.time - history.marks[-1].time) <= 2 * history.band:
                self._slope = lately
            # To cool, at most: all the energy is taken to be stored, and to leave at the latest power.
            if (power := mean_power(first, last)) > 0:
                self._seconds_per_kelvin = last.energy / last.rise / power

    def gives_up(self, sample: Sample, now: float, *, sensor_doubted: bool) -> bool:
        """With the heat off. True, once, if no sensor can tell."""
        limits, values = self._limits, self._follow(sample)
        fallen = [name for name, value in values.items() if self._has_fallen(name, value)]
        if sensor_doubted or self._sensor not in values:
            shown, overdue = bool(fallen), now - self._off_at > 2 * limits.warming_time
        else:
            if values[self._sensor] >= self._gained_to + limits.min_warming:
                self._gained_to, self._gained_at = values[self._sensor], now
            sensor, level_for = self._witnesses[self._sensor], now - self._gained_at
            overdue = level_for > 10 * limits.warming_time + 4 * self._fall(sensor) * self._seconds_per_kelvin
            shown = self._sensor in fallen or self._has_halted(sensor, level_for) or bool(overdue and fallen)
            # A warmer room could hold up a smaller rise.
            if overdue and sensor.rise > limits.max_drift + 4 * limits.min_warming:
                message = f"{self._sensor} does not cool with the heater off, unless it has stuck"
                self.sign = Trip("warm_while_off", message)
            # A warm chamber keeps it from falling, but a live heater would not stay below the air.
            shown |= level_for >= limits.warming_time and values[self._sensor] <= sample.value(CHAMBER)
        if shown:
            self.sign = None
        self.pending = not shown and (not overdue or self.sign is not None)
        return not shown and not self.pending

    def _follow(self, sample: Sample) -> dict[str, float]:
        values = {name: value for name in self._channels if not math.isnan(value := sample.value(name))}
        for name, value in values.items():
            witness = self._witnesses.setdefault(name, _Witness(value, value, value))
            witness.peak = max(witness.peak, value)
        return values

    def _fall(self, witness: _Witness) -> float:
        """More than noise or the room's cycle would bring."""
        return max(2 * self._limits.min_warming, min(witness.rise / 4, self._limits.max_drift))

    def _has_fallen(self, name: str, value: float) -> bool:
        witness = self._witnesses[name]
        fall = self._fall(witness)
        heated = name == self._sensor or witness.heated_to - witness.start > 2 * fall
        return heated and witness.peak - value > fall

    def _has_halted(self, sensor: _Witness, level_for: float) -> bool:
        """For a heater that hardly warmed, or that is so well insulated that it hardly cools."""
        band = self._limits.min_warming
        halted = sensor.peak - sensor.heated_to <= sensor.rise / 3 and self._slope * level_for > 3 * band
        return level_for >= self._limits.warming_time and (halted or sensor.rise <= 4 * band)
