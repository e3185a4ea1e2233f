"""The frames as the fit sees them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import next_fast_len

from ..imaging import Condensed, Mask, Shape, at_most, condense, dead_pixels
from ..measurements import Array, Frames
from ..method import Progress
from .settings import Slabs

_SLOTS = 48
_MOST_CELLS = 128 * 96
_CELLS_PER_THICKNESS = 4  # finer detail does not come through the upper slab
_FEWEST_CELLS = 24
_NOISE_PAIRS = 8
_NOISE_FLOOR = 1e-4  # of the rise; the model's own error is below it


@dataclass(frozen=True)
class Observed:
    sequence: Condensed
    pixels: Shape
    dead: int
    noise: float
    """Of one reading of one pixel, in kelvin."""

    @classmethod
    def of(cls, frames: Frames, slabs: Slabs, progress: Progress) -> "Observed":
        dead = dead_pixels(frames)
        sequence = condense(frames, _SLOTS, _grid(frames.shape, slabs), dead, progress)
        values = sequence.values[sequence.counts > 0]
        floor = _NOISE_FLOOR * max(float(np.ptp(values)) if values.size else 0.0, 1.0)
        return cls(sequence, frames.shape, int(dead.sum()), max(_pixel_noise(frames, dead), floor))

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

    def less(self, modelled: Array) -> Array:
        """The residuals, which are zero where nothing was measured."""
        return np.nan_to_num(self.sequence.values - modelled)

    def means(self, images: Array) -> Array:
        return np.asarray(np.einsum("tij,tij->t", self.sequence.counts, images) / self.readings)

    def shared_out(self, totals: Array) -> Array:
        """The transpose of `means`."""
        return self.sequence.counts * (totals / self.readings)[:, None, None]

    def contrast(self, images: Array) -> Array:
        return images - self.means(images)[:, None, None]


def _grid(pixels: Shape, slabs: Slabs) -> Shape:
    wanted = [
        min(count, max(_FEWEST_CELLS, _CELLS_PER_THICKNESS * side / slabs.upper.thickness))
        for count, side in zip(pixels, (slabs.width, slabs.length), strict=True)
    ]
    rows, columns = at_most((wanted[0], wanted[1]), _MOST_CELLS)
    return min(pixels[0], next_fast_len(rows, real=True)), min(pixels[1], next_fast_len(columns, real=True))


def _pixel_noise(frames: Frames, dead: Mask) -> float:
    """From differences across time, rows and columns at once, which leave next to nothing of the scene."""
    scatters = []
    for index in np.unique(np.linspace(1, len(frames) - 1, _NOISE_PAIRS).astype(int)):
        pair = np.stack([frames.read(int(index) - 1), frames.read(int(index))])
        rough = np.diff(
            np.diff(np.diff(np.where(dead | np.isinf(pair), np.nan, pair), axis=0), axis=1), axis=2
        )
        if np.isfinite(rough).any():
            scatters.append(math.sqrt(np.nanmean(rough**2) / 8))
    return float(np.median(scatters)) if scatters else 0.0
