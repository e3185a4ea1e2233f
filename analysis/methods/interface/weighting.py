"""How far the contrast within each slot can be trusted, given the noise and the other patterns."""

import math
from functools import cached_property

import numpy as np
from scipy.fft import dct

from ...imaging.pixels import Mask
from ...inputs.measurements import Array
from .krylov import filtered, from_modes, solve, to_modes
from .model import Model
from .readings import Readings

_SLOW_MODES = 8
_FEWEST_COARSE_MODES = 12
_WELL_COVERED = 0.6
_MOST_STEPS, _LEFT = 60, 0.1


class Weighting:
    """Were each cell of a slot read equally often, the modes would be independent. That is the shortcut.

    `noise` is that of one reading, raised to cover what the model misses in the modes that carry the map.
    """

    def __init__(
        self, readings: Readings, model: Model, histories: Array, sizes: Array, noise: float
    ) -> None:
        self._readings, self._model, self._sizes, self.noise = readings, model, sizes, noise
        self.scale = np.sqrt(readings.sequence.counts.mean(axis=(1, 2), keepdims=True)) / noise
        self._shapes = self.scale * histories * sizes[:, None]
        """What one standard deviation of each pattern adds, over the noise."""
        by_mode = np.ascontiguousarray(self._shapes.transpose(2, 3, 0, 1))
        information = np.eye(len(sizes)) + by_mode @ by_mode.swapaxes(2, 3)
        self._covariance = np.ascontiguousarray(np.linalg.inv(information).transpose(2, 3, 0, 1))

    @cached_property
    def coverage(self) -> Array:
        """How many readings bear on each part of the interface, over the average."""
        counts, model = self._readings.sequence.counts.sum(axis=0), self._model
        return filtered(
            counts / counts.mean(), np.exp(-((model.wavenumber * model.slabs.upper.thickness) ** 2) / 2)
        )

    @cached_property
    def _coarse(self) -> Mask:
        """The modes that carry the map."""
        wavenumber, thickness = self._model.wavenumber, self._model.slabs.upper.thickness
        finest = max(2 / thickness, np.sort(wavenumber, axis=None)[_FEWEST_COARSE_MODES])
        return np.asarray((wavenumber <= finest) & (wavenumber > 0))

    @property
    def unknown(self) -> Array:
        """The share of each pattern's variance that the frames leave, in each mode."""
        return np.asarray(np.einsum("aaij->aij", self._covariance))

    def overlaps(self, modes: Array) -> Array:
        """Of each pattern with these histories, which are over the noise."""
        return np.asarray(np.einsum("atij,tij->aij", self._shapes, modes))

    def _causes(self, overlaps: Array) -> Array:
        return np.asarray(np.einsum("abij,bij->aij", self._covariance, overlaps))

    def _added(self, causes: Array) -> Array:
        return np.asarray(np.einsum("atij,aij->tij", self._shapes, causes))

    def unexplained(self, modes: Array) -> Array:
        """What is left of these histories, which are over the noise, once the patterns take their part."""
        return modes - self._added(self._causes(self.overlaps(modes)))

    def __call__(self, change: Array) -> Array:
        """The inverse covariance, times a change of the frames."""
        # Only large holes count. A border or a dead pixel would make a smooth change look sharp.
        shares = np.clip(self.coverage / _WELL_COVERED, 0, 1)
        scale, shares = self.scale * np.sqrt(shares), shares / shares.sum()
        modes = to_modes(scale * (change - np.tensordot(change, shares)[:, None, None]))
        weighted = scale * from_modes(self.unexplained(modes))
        return np.asarray(weighted - shares * weighted.sum(axis=(1, 2), keepdims=True))

    def of_residuals(self, residuals: Array) -> Array:
        """The same without the shortcut, for residuals from which the likeliest patterns have been taken."""
        return np.asarray(self._readings.sequence.counts / self.noise**2 * self._readings.contrast(residuals))

    def likeliest_patterns(self, residuals: Array, guess: Array) -> Array:
        """Without the shortcut, which only speeds the search."""
        shape = self._sizes.shape

        def pull(images: Array) -> Array:
            return self.overlaps(to_modes(self.of_residuals(images) / self.scale)).reshape(shape[0], -1)

        def images(flat: Array) -> Array:
            return np.asarray(from_modes(self._added(flat.reshape(shape))) / self.scale)

        def roughly(flat: Array) -> Array:
            return self._causes(flat.reshape(shape)).reshape(flat.shape)

        causes = np.divide(guess, self._sizes, out=np.zeros(shape), where=self._sizes > 0).reshape(
            shape[0], -1
        )
        right = pull(residuals - images(causes)) - causes
        # Whatever is left of a pattern would be taken for the map, so the tolerance is one of chi-square.
        tolerance = math.sqrt(_LEFT / (np.vdot(right, roughly(right)) + _LEFT))
        causes += solve(lambda flat: flat + pull(images(flat)), right, roughly, tolerance, _MOST_STEPS)
        return np.asarray(self._sizes * causes.reshape(shape))

    def misfit(self, residuals: Array) -> float:
        """What the residuals in the slow and coarse modes would be, as noise of one reading."""
        counts, coarse = self._readings.sequence.counts, self._coarse
        slow = dct(np.eye(len(counts)), axis=0, norm="ortho")[:_SLOW_MODES]
        left = slow @ to_modes(np.sqrt(counts) * self._readings.contrast(residuals))[:, coarse]
        shapes = slow @ self._shapes[:, :, coarse]
        taken = np.einsum("asm,abm,bsm->", shapes, self._covariance[:, :, coarse], shapes)
        return math.sqrt(np.sum(left**2) / (left.size - taken) / np.mean(counts > 0))
