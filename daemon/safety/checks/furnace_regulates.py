"""A furnace's controller that gives all it has, well above the setpoint, is not regulating."""

from ....analysis.inputs.units import celsius
from ....protocols.phase import Sample
from ...config.safety import Limits
from ..sources import SourceStatus
from ..trip import Trip

_NEARLY_FULL = 0.9


class FurnaceRegulates:
    def __init__(self, sensor: str, rating: float, limits: Limits) -> None:
        """`sensor` is the controller's own. One in another place may well be hotter than the setpoint."""
        self._sensor = sensor
        self._rating = rating
        self._limits = limits

    def check(self, sample: Sample, status: SourceStatus | None) -> Trip | None:
        if status is None or status.asked is None or status.power < _NEARLY_FULL * self._rating:
            return None
        excess = sample.value(self._sensor) - status.asked
        if not excess > 2 * self._limits.max_drift:
            return None
        asked = celsius(status.asked)
        return Trip(
            "over_power",
            f"the furnace gives {status.power:.0f} W, {excess:.0f} K above its setpoint of {asked}",
        )
