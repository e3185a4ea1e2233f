"""How far each part of the frames can be trusted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from ..measurements import Array
from .krylov import to_modes
from .model import Model
from .observed import Observed

_SLOW_MODES = 4
_FEWEST_COARSE_MODES = 12


@dataclass(frozen=True)
class Weighting:
    """The inverse covariance of white noise, a fixed offset in each pixel, and errors of whole frames."""

    observed: Observed
    noise: float
    """Of one reading, raised to cover whatever the model misses in the modes that carry the map."""
    pattern: float
    """The variance of the cells' fixed offsets, over that of `noise`."""
    mean_precision: Array
    """The inverse covariance of the slots' means."""

    @classmethod
    def of(cls, observed: Observed, model: Model, residuals: Array, mean_precision: Array) -> "Weighting":
        counts, contrast = observed.sequence.counts, observed.contrast(residuals)
        # The interface has least to do with what the first two slots have in common.
        shared = (contrast[0] * contrast[1])[(counts[:2] > 0).all(axis=0)]
        variance = float(shared.mean()) if shared.sum() > 3 * np.linalg.norm(shared) else 0.0
        left = np.sqrt(counts) * (contrast - _offsets(counts, contrast, variance / observed.noise**2))
        fewest = np.sort(model.wavenumber, axis=None)[_FEWEST_COARSE_MODES]
        coarse = model.wavenumber <= max(2 / model.slabs.upper.thickness, fewest)
        slow = dct(to_modes(left)[:, coarse], axis=0, norm="ortho")[:_SLOW_MODES]
        noise = max(observed.noise, math.sqrt(np.mean(slow**2) / np.mean(counts > 0)))
        return cls(observed, noise, variance / noise**2, mean_precision)

    def __call__(self, residuals: Array) -> Array:
        counts, contrast = self.observed.sequence.counts, self.observed.contrast(residuals)
        weighted = counts * (contrast - _offsets(counts, contrast, self.pattern)) / self.noise**2
        of_means = self.mean_precision @ self.observed.means(residuals) - weighted.sum(axis=(1, 2))
        return np.asarray(weighted + self.observed.shared_out(of_means))

    def information(self, histories: Array) -> Array:
        """What an average cell tells about the size of each history, indexed [slot, ...]."""
        counts = self.observed.sequence.counts.mean(axis=(1, 2))
        shared = self.pattern * np.tensordot(counts, histories, 1) ** 2 / (1 + self.pattern * counts.sum())
        return np.asarray((np.tensordot(counts, histories**2, 1) - shared) / self.noise**2)

    def offsets(self, residuals: Array) -> Array:
        """The likeliest fixed offset of each cell."""
        return _offsets(self.observed.sequence.counts, self.observed.contrast(residuals), self.pattern)


def _offsets(counts: Array, contrast: Array, pattern: float) -> Array:
    return np.asarray(pattern * (counts * contrast).sum(axis=0) / (1 + pattern * counts.sum(axis=0)))
