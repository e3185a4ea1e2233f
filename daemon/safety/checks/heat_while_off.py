"""Signs of heat that nobody asked for. A source may say that it is off, and be wrong."""

import math

from ....analysis.inputs.units import ZERO_CELSIUS
from ....protocols.phase import Sample
from ...config.safety import Limits
from ..sources import SourceStatus
from ..trip import Trip

CHAMBER = "chamber.temperature"
AIR = "ambient", CHAMBER
_WARM_ROOM = ZERO_CELSIUS + 30
_DISCHARGE_TIME = 2.0


def air_temperatures(sample: Sample) -> list[float]:
    return [kelvin for name in AIR if not math.isnan(kelvin := sample.value(name))]


class CurrentWhileOff:
    """An output takes a moment to fall, and a meter to follow, so it takes two reports and some time."""

    def __init__(self) -> None:
        self._first_seen: float | None = None

    def check(self, status: SourceStatus | None, heating: bool) -> Trip | None:
        if status is None or heating or not status.flowing:
            self._first_seen = None
            return None
        self._first_seen = self._first_seen or status.time
        if status.time - self._first_seen < _DISCHARGE_TIME:
            return None
        return Trip("on_unasked", f"{status.current:.2f} A flows, though the supply was turned off")


class WarmingWhileOff:
    """Once found, it stands until the sensor has begun to cool."""

    def __init__(self, sensor: str, limits: Limits) -> None:
        self._sensor = sensor
        self._limits = limits
        self._lowest = math.inf
        self._highest = self._coasting_until = -math.inf
        self._found: Trip | None = None

    def restart(self) -> None:
        """The next specimen may be a warmer one."""
        self._lowest = math.inf

    def check(self, sample: Sample, now: float, heating: bool) -> Trip | None:
        limits, value = self._limits, sample.value(self._sensor)
        if heating:
            self._lowest, self._coasting_until = math.inf, now + limits.warming_time
        if now <= self._coasting_until or math.isnan(value):
            return self._found
        if self._found:
            self._highest = max(self._highest, value)
            if value < self._highest - 2 * limits.min_warming:
                self._found, self._lowest = None, value
            return self._found
        # Warmth that a chamber has given stays for a while after the chamber has cooled.
        by_chamber = value <= sample.value(CHAMBER)
        self._lowest = value if by_chamber else min(self._lowest, value)
        if value > max(self._lowest, _WARM_ROOM, *air_temperatures(sample)) + limits.max_drift:
            message = f"{self._sensor} has warmed by {value - self._lowest:.1f} K with the heater off"
            self._found, self._highest = Trip("warming_while_off", message), value
        return self._found
