"""How the heater's sensor has answered the power so far in a run. Several checks judge by it."""

import math
from bisect import bisect
from typing import NamedTuple

_MOST_MARKS = 4096


class Mark(NamedTuple):
    time: float
    rise: float
    """Above where the heating began."""
    energy: float
    area: float
    """Under the rise, in kelvin seconds."""


def slope(first: Mark, last: Mark) -> float:
    return (last.rise - first.rise) / (last.time - first.time)


def mean_power(first: Mark, last: Mark) -> float:
    return (last.energy - first.energy) / (last.time - first.time)


class HeatingHistory:
    """A mark is set each time that the sensor has moved by `band`. In between, it counts as level."""

    def __init__(self, band: float) -> None:
        self.band = band
        self.began = self.start = math.nan
        """The time and the temperature at which the heating began."""
        self.now = Mark(math.nan, 0.0, 0.0, 0.0)
        self.marks: list[Mark] = []
        """The first is the last reading before the sensor answered."""
        self.delay = math.inf
        """How long it took to answer."""
        self.power = self.peak_power = 0.0

    def add(self, time: float, temperature: float, power: float) -> bool:
        """`power` has flowed since the last call. Returns whether the history has advanced."""
        before = self.now
        if math.isnan(power) or time <= before.time:
            return False
        if math.isnan(before.time) or not (before.energy or power > 0):
            self.began, self.start, self.now = time, temperature, Mark(time, 0.0, 0.0, 0.0)
            return False
        step, rise = time - before.time, temperature - self.start
        self.now = Mark(
            time, rise, before.energy + power * step, before.area + (before.rise + rise) / 2 * step
        )
        self.power, self.peak_power = power, max(self.peak_power, power)
        if not self.marks and rise >= self.band:
            self.marks, self.delay = [before, self.now], time - self.began
        elif self.marks and abs(rise - self.marks[-1].rise) >= self.band:
            self.marks.append(self.now)
            if len(self.marks) > _MOST_MARKS:
                del self.marks[1 : _MOST_MARKS // 2]
        return True

    def last_third(self) -> Mark:
        """Where the last third of the time since the sensor answered began, but two marks back at least."""
        time = self.now.time - (self.now.time - self.marks[0].time) / 3
        index = bisect(self.marks, time, key=lambda mark: mark.time) - 1
        return self.marks[max(0, min(index, len(self.marks) - 3))]
