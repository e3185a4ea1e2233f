"""Single samples that stand apart from their neighbours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .measurements import Array, Series

_FEWEST = 8
_SCORE = 6.0
_NOISE_SAMPLES = 20_000
_COARSEST_RESOLUTION = 0.005
"""Of a channel's size. A larger least step is a change of level, and no flicker of the last digit."""


def find_spikes(series: Series) -> tuple[NDArray[np.intp], Array]:
    """Their indices, and how far each lies from the line through its neighbours. A step or a kink is none."""
    present = np.isfinite(series.values)
    good = series if present.all() else series.good()
    if len(good.values) < _FEWEST:
        return np.empty(0, np.intp), np.empty(0)
    with np.errstate(all="ignore"):
        least = _least_height(good)
        found = _inner_spikes(good, least) | _end_spikes(good, least)
    indices = np.array(sorted(found), np.intp)
    return np.flatnonzero(present)[indices] if found else indices, np.array([found[i] for i in indices])


def _ahead(series: Series, index: Any) -> Any:
    """The weight of the next sample in the line through a sample's neighbours."""
    time = series.time
    return (time[index] - time[index - 1]) / (time[index + 1] - time[index - 1])


def _height(series: Series, index: Any) -> Any:
    before, own, after = (series.values[index + offset] for offset in (-1, 0, 1))
    return own - before - _ahead(series, index) * (after - before)


def _least_height(series: Series) -> float:
    values = series.values
    some = np.arange(1, len(values) - 1, len(values) // _NOISE_SAMPLES + 1)
    sizes = np.sort(np.abs(_height(series, some)))
    noise = (
        sizes[min(int(0.8 * len(sizes)), len(sizes) - 4)] / 1.28
    )  # the standard deviation, if it is normal
    changes, size = np.abs(values[some] - values[some - 1]), np.abs(values[some]).max()
    resolution = changes[changes > 0].min(initial=np.inf)
    flicker = 2.5 * resolution if resolution < _COARSEST_RESOLUTION * size else 0.0
    return float(max(_SCORE * noise, flicker, 1e-6 * size))


def _inner_spikes(series: Series, least: float) -> dict[int, float]:
    steps = np.diff(series.values)
    steep = np.abs(steps, out=steps) > least
    index = 1 + np.flatnonzero(steep[:-1] | steep[1:])
    height = _height(series, index)
    # Put on the line, a spike leaves its neighbours smooth.
    before, after = np.maximum(index - 1, 1), np.minimum(index + 1, len(steps) - 1)
    left = np.where(before < index, _height(series, before) + _ahead(series, before) * height, 0)
    right = np.where(after > index, _height(series, after) + (1 - _ahead(series, after)) * height, 0)
    spiked = np.abs(height) > np.maximum(least, 3 * np.maximum(np.abs(left), np.abs(right)))
    return dict(zip(index[spiked].tolist(), height[spiked].tolist(), strict=True))


def _end_spikes(series: Series, least: float) -> dict[int, float]:
    values, last, found = series.values, len(series.values) - 1, {}
    for end, near, far in ((0, 1, 2), (last, last - 1, last - 2)):
        bend = _height(series, near)
        apart = abs(bend) > max(0.8 * least, 3 * abs(_height(series, far)))
        steep = abs(values[end] - values[near]) > 3 * abs(values[near] - values[far])
        if (
            apart and steep and abs(values[end]) > least
        ):  # a drive is zero before it starts and after it stops
            found[end] = float(-bend / (_ahead(series, near) if end else 1 - _ahead(series, near)))
    return found
