"""The temperature limit, which holds for every sensor."""

import math
from collections.abc import Mapping

from ....analysis.inputs.units import celsius
from ....drivers.samples import Quality, Reading
from ....protocols.bench import Bench
from ....protocols.phase import Sample
from ..trip import Trip

# A spike or a garbled frame is over sooner.
_READINGS_IN_A_ROW, _STAYING_TIME = 3, 2.0


class OverTemperature:
    """A believed reading trips at once, and a doubted one when it stays too high."""

    def __init__(self, bench: Bench, ceilings: Mapping[str, float]) -> None:
        """`ceilings` holds the most that a camera's channel can show."""
        self._channels = [name for name, unit in bench.channels.items() if unit == "K"]
        self._limit = bench.max_temperature
        self._ceilings = ceilings
        self._high: dict[str, list[Reading]] = {}

    def check(self, sample: Sample) -> Trip | None:
        trips = [
            self._check(name, sample.readings[name]) for name in self._channels if name in sample.readings
        ]
        return next(filter(None, trips), None)

    def _check(self, name: str, reading: Reading) -> Trip | None:
        off_scale = reading.quality is Quality.OUT_OF_RANGE
        if (reading.good or off_scale) and reading.value >= self._limit:
            return self._trip(name, reading)
        high = self._high.setdefault(name, [])
        if reading.value < (self._ceilings.get(name, self._limit) if off_scale else self._limit):
            high.clear()
        elif math.isfinite(reading.value) or (off_scale and high):
            if not high or reading.time > high[-1].time:
                high[_READINGS_IN_A_ROW - 1 :] = [reading]
            if len(high) == _READINGS_IN_A_ROW and reading.time - high[0].time >= _STAYING_TIME:
                return self._trip(name, reading if math.isfinite(reading.value) else high[0])
        return None

    def _trip(self, name: str, reading: Reading) -> Trip:
        shown, limit = celsius(reading.value), celsius(self._limit)
        if reading.value < self._limit:
            message = f"{name} is beyond the camera's range, which ends at {shown}, and may be over {limit}"
            return Trip("over_temperature", message)
        return Trip("over_temperature", f"{name} reads {shown}; the limit is {limit}")
