"""The frames as the fit sees them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.fft import next_fast_len

from ...imaging.pixels import (
    Binning,
    Condensed,
    Mask,
    Shape,
    at_most,
    condense,
    dead_pixels,
    finite,
    repair,
    without_repeats,
)
from ...inputs.measurements import Array, Frames
from ...method import Progress
from .settings import Slabs

_SLOTS = 48
_MOST_CELLS = 128 * 96
_CELLS_PER_THICKNESS = 4  # finer detail does not come through the upper slab
_FEWEST_CELLS = 24
_NOISE_PAIRS = 8
_SPIKE = 8.0  # times the noise
_NOISE_FLOOR = 1e-4  # of the rise; the model's own error is below it
_BORDERED = 16  # pixels across, from which a region can spare its border
_WIDEST_BORDER = 0.06  # of a side
_SPILL = 0.015  # of the rise; a line of pixels that falls so far short of the next sees past the slab


@dataclass(frozen=True)
class Readings:
    sequence: Condensed
    pixels: Shape
    dead: int
    blind: float
    """The share of the cells, within the border, that have no working pixel."""
    noise: float
    """Of one reading of one pixel, in kelvin."""

    @classmethod
    def of(
        cls, frames: Frames, slabs: Slabs, progress: Progress, *, exact_region: bool = False
    ) -> "Readings":
        frames = without_repeats(frames)
        border = np.zeros(frames.shape, bool) if exact_region else _border(frames)
        dead, cells = dead_pixels(frames) & ~border, _grid(frames.shape, slabs)
        sequence = condense(frames, _SLOTS, cells, dead | border, progress)
        values = sequence.values[sequence.counts > 0]
        span = float(np.ptp(np.quantile(values, [0.01, 0.99]))) if values.size else 0.0
        noise = max(_pixel_noise(frames, dead | border), _NOISE_FLOOR * max(span, 1.0))
        blind = np.mean(sequence.counts.sum(axis=0)[Binning(frames.shape, cells).total(~border) > 0] == 0)
        return cls(_without_spikes(sequence, noise), frames.shape, int(dead.sum()), float(blind), noise)

    @property
    def cells(self) -> Shape:
        return self.sequence.values.shape[1], self.sequence.values.shape[2]

    @cached_property
    def readings(self) -> Array:
        """How many there are in each slot."""
        return np.asarray(self.sequence.counts.sum(axis=(1, 2)))

    @cached_property
    def mean_temperature(self) -> Array:
        return self.means(np.nan_to_num(self.sequence.values))

    def less(self, modelled: Array | float) -> Array:
        """The residuals, which are zero where nothing was measured."""
        return np.nan_to_num(self.sequence.values - modelled)

    def means(self, images: Array) -> Array:
        return np.asarray(np.einsum("tij,tij->t", self.sequence.counts, images) / self.readings)

    def contrast(self, images: Array) -> Array:
        return images - self.means(images)[:, None, None]


def _border(frames: Frames) -> Mask:
    """The outermost pixels, and any more that see past the slab, as in a view that is slightly turned."""
    border = np.zeros(frames.shape, bool)
    sampled = [finite(frames.read(index)) for index in frames.spread(8)]
    images = [repair(image) for image in sampled if not np.isnan(image).all()]
    if min(frames.shape) < _BORDERED or not images:
        return border
    rise = max(images, key=np.median) - images[0]
    for turn in range(4):
        lines = ndimage.median_filter(np.rot90(rise, turn), (1, 7), mode="mirror")
        spills = (np.diff(lines, axis=0) > _SPILL * np.median(rise)).any(axis=1)
        depth = np.argmin(np.append(spills[: int(_WIDEST_BORDER * len(lines))], False))
        np.rot90(border, turn)[: depth + 1] = True
    return border


def _grid(pixels: Shape, slabs: Slabs) -> Shape:
    wanted = [
        min(count, max(_FEWEST_CELLS, _CELLS_PER_THICKNESS * side / slabs.upper.thickness))
        for count, side in zip(pixels, (slabs.width, slabs.length), strict=True)
    ]
    rows, columns = at_most((wanted[0], wanted[1]), _MOST_CELLS)
    return _convenient(rows, pixels[0]), _convenient(columns, pixels[1])


def _convenient(cells: int, pixels: int) -> int:
    """A count near `cells` that divides the pixels, since cells that split pixels add a faint beat."""
    whole = [count for count in range(1, pixels + 1) if pixels % count == 0 and 0.75 < count / cells < 1.4]
    if whole:
        return min(whole, key=lambda count: abs(count - cells))
    return int(next_fast_len(cells, real=True))


def _pixel_noise(frames: Frames, dead: Mask) -> float:
    """From differences across time, rows and columns at once, which leave next to nothing of the scene."""
    scatters = []
    for index in np.unique(np.linspace(1, len(frames) - 1, _NOISE_PAIRS).astype(int)):
        pair = np.stack([frames.read(int(index) - 1), frames.read(int(index))])
        rough = np.diff(
            np.diff(np.diff(np.where(dead | np.isinf(pair), np.nan, pair), axis=0), axis=1), axis=2
        )
        if (rough := np.abs(rough[np.isfinite(rough)])).size:
            scatters.append(math.sqrt(np.mean(rough[rough <= _SPIKE * np.quantile(rough, 0.8)] ** 2) / 8))
    return float(np.median(scatters)) if scatters else 0.0


def _without_spikes(sequence: Condensed, noise: float) -> Condensed:
    """Drop each value that stands out both from the cells around it and from the slots before and after."""
    if not sequence.times:
        return sequence
    images = np.array([repair(image) for image in sequence.values])
    bumps = images - ndimage.median_filter(images, (1, 3, 3), mode="mirror")
    spikes = np.abs(bumps - ndimage.median_filter(bumps, (3, 1, 1), mode="mirror"))
    wild = spikes * np.sqrt(sequence.counts) > _SPIKE * noise
    wild &= wild.mean(axis=(1, 2), keepdims=True) < 0.25  # so many are no accident
    return Condensed(sequence.times, np.where(wild, np.nan, sequence.values), sequence.counts * ~wild)
