"""A first-order lag with dead time."""

from ...inputs.measurements import Array, Series
from ..lags import held_lag


def unit_rise(drive: Series, before: float, time_constant: float, time: Array) -> Array:
    """The rise at a gain of one, from having settled at the drive `before`. `time` is less the dead time."""
    return held_lag(drive.time, drive.values - before, 1 / time_constant, time)
