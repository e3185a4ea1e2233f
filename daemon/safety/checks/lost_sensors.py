"""The sensors that a run needs."""

from collections.abc import Iterable, Mapping

from ....drivers.samples import Quality
from ....protocols.phase import Sample
from ...config.safety import Limits
from ..trip import Trip

_BROKEN = {
    Quality.OPEN: ("sensor_open", "is open or reads no number"),
    Quality.JUMP: ("sensor_jump", "jumped implausibly; it may be broken or loose"),
    Quality.OUT_OF_RANGE: ("sensor_out_of_range", "is out of its range"),
}


class LostSensors:
    """The heater's sensor may hardly be missed while it heats. Any other may leave a gap."""

    def __init__(
        self, channels: Iterable[str], sensor: str, limits: Limits, periods: Mapping[str, float]
    ) -> None:
        self._last_good = dict.fromkeys([sensor, *channels], 0.0)
        self._sensor = sensor
        self._limits = limits
        self._periods = periods

    def check(self, sample: Sample, heating: bool, interval: float) -> Trip | None:
        for name, last_good in self._last_good.items():
            reading = sample.readings[name]
            if reading.good:
                last_good = self._last_good[name] = reading.time
            controlling = heating and name == self._sensor
            lost_for = sample.time - last_good
            allowed = self._limits.stale_after if controlling else self._limits.max_gap
            overdue = lost_for > allowed + max(interval, self._periods.get(name, 0.0))
            if reading.quality in _BROKEN and (controlling or overdue):
                cause, words = _BROKEN[reading.quality]
                return Trip(cause, f"the sensor {name} {words}")
            if overdue:
                return Trip(
                    "sensor_stale", f"the sensor {name} has given no good reading for {lost_for:.0f} s"
                )
        return None
