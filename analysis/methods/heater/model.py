"""A first-order lag with dead time."""

from ...inputs.measurements import Array, Series
from ..lags import held_lag


def unit_rise(drive: Series, time_constant: float, time: Array) -> Array:
    """The rise at a gain of one. `time` is less the dead time."""
    return held_lag(drive.time, drive.values, 1 / time_constant, time)
