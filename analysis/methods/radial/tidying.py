"""Which readings the fit takes."""

from collections.abc import Mapping

import numpy as np

from ...fitting.shutter import without_sawtooth
from ...inputs.measurements import Series

SHORTEST_BASELINE = 5
FEWEST_READINGS = 10
MOST_READINGS = 300
"""Of a channel. Beyond twice as many, neighbours are averaged."""
_FILMED = ("surface", "whole")


def tidied(channels: Mapping[str, Series]) -> dict[str, Series]:
    """Without the camera's shutter steps, and with no more readings than a fit can use."""
    smooth = {name: without_sawtooth(s) if name in _FILMED else s for name, s in channels.items()}
    most = {"power": np.inf, "resistor": 3 * MOST_READINGS}  # these two change suddenly
    return {name: _averaged(series, most.get(name, MOST_READINGS)) for name, series in smooth.items()}


def _averaged(series: Series, most: float) -> Series:
    """Over equal spans of time, so that no mean reaches across a gap or the start of the heating."""
    good = series.good()
    if len(good.time) <= 2 * most:
        return good
    span, resting = np.ptp(good.time) / most, max(-good.time[0], 0.0)
    spans = np.where(good.time <= 0, min(span, resting / 2 / SHORTEST_BASELINE) or span, span)
    _, group, sizes = np.unique(np.ceil(good.time / spans), return_inverse=True, return_counts=True)
    return Series(np.bincount(group, good.time) / sizes, np.bincount(group, good.values) / sizes)


def end_of_power(channels: Mapping[str, Series]) -> float:
    """Until when the heat is known. A few rows of power are settings, of which the last still holds."""
    times = (channels[name].good().time for name in ("power", "resistor") if name in channels)
    return min((t[-1] + np.diff(t).max() for t in times if len(t) >= FEWEST_READINGS), default=np.inf)
