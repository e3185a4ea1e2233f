"""Single samples that stand apart from their neighbours."""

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
    time, values = good.time, good.values
    if len(values) < _FEWEST:
        return np.empty(0, np.intp), np.empty(0)
    steps, intervals = np.diff(values), np.diff(time)
    with np.errstate(all="ignore"):
        # For each inner sample, the weight of the next one in that line, and its own height above the line.
        ahead = intervals[:-1] / (intervals[:-1] + intervals[1:])
        height = (steps[:-1] + steps[1:]) * ahead
        np.subtract(steps[:-1], height, out=height)
    least = _least_height(values, steps, height)
    inner = np.flatnonzero((height > least) | (height < -least))
    # Put on the line, a spike leaves its neighbours smooth.
    before, after = np.maximum(inner - 1, 0), np.minimum(inner + 1, len(height) - 1)
    left = np.where(before < inner, height[before] + ahead[before] * height[inner], 0)
    right = np.where(after > inner, height[after] + (1 - ahead[after]) * height[inner], 0)
    inner = inner[3 * np.maximum(np.abs(left), np.abs(right)) < np.abs(height[inner])]
    found = dict(zip(inner + 1, height[inner], strict=True))
    for end, near, far, weight in ((0, 0, 1, 1 - ahead[0]), (len(values) - 1, -1, -2, ahead[-1])):
        apart = abs(height[near]) > max(0.8 * least, 3 * abs(height[far]))
        # A drive is zero before it starts and after it stops.
        if apart and abs(steps[near]) > 3 * abs(steps[far]) and abs(values[end]) > least:
            found[end] = -height[near] / weight
    indices = np.array(sorted(found), np.intp)
    return np.flatnonzero(present)[indices] if found else indices, np.array(
        [found[index] for index in indices]
    )


def _least_height(values: Array, steps: Array, height: Array) -> float:
    every = len(height) // _NOISE_SAMPLES + 1
    sizes = np.sort(np.abs(height[::every]))
    noise = (
        sizes[min(int(0.8 * len(sizes)), len(sizes) - 4)] / 1.28
    )  # for normal noise, its standard deviation
    changes, size = np.abs(steps[::every]), np.abs(values[::every]).max()
    resolution = changes[changes > 0].min(initial=np.inf)
    flicker = 2.5 * resolution if resolution < _COARSEST_RESOLUTION * size else 0.0
    return float(max(_SCORE * noise, flicker, 1e-6 * size))
