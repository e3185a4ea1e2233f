"""How far each part of the frames can be trusted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from ...inputs.measurements import Array
from .krylov import from_modes, to_modes
from .model import Field
from .readings import Readings

_BEST_SIGNAL_TO_NOISE = 6000  # of the whole contrast; beyond it, the fit would chase the errors of its grid
_SLOW_MODES = 4
_FEWEST_COARSE_MODES = 12


@dataclass(frozen=True)
class Weighting:
    """The inverse covariance of white noise, of patterns that are not the interface's, and of the means."""

    readings: Readings
    noise: float
    """Of one reading, raised to cover whatever the model misses in the modes that carry the map."""
    misfit: float
    """What the residuals in those modes would be, as noise of one reading."""
    discounted: Array
    """The histories that each cosine mode may have for other reasons, indexed [reason, slot, ...mode]."""
    mean_precision: Array
    """The inverse covariance of the slots' means."""

    @classmethod
    def of(cls, readings: Readings, field: Field, residuals: Array, mean_precision: Array) -> "Weighting":
        counts, model, contrast = readings.sequence.counts, field.model, readings.contrast(residuals)
        patterns = [*_pixel_offsets(readings, contrast), *_uneven_lamp(field)]
        discounted = _discounts(readings, patterns, readings.noise)
        left = to_modes(_without(discounted, np.sqrt(counts) * contrast))
        fewest = np.sort(model.wavenumber, axis=None)[_FEWEST_COARSE_MODES]
        coarse = model.wavenumber <= max(2 / model.slabs.upper.thickness, fewest)
        slow = dct(left[:, coarse], axis=0, norm="ortho")[:_SLOW_MODES]
        misfit = math.sqrt(np.mean(slow**2) / np.mean(counts > 0))
        signal = math.sqrt(np.sum(counts * readings.contrast(readings.less(0.0)) ** 2))
        noise = max(readings.noise, misfit, signal / _BEST_SIGNAL_TO_NOISE)
        return cls(readings, noise, misfit, _discounts(readings, patterns, noise), mean_precision)

    @property
    def strained(self) -> bool:
        """Whether the misfit is far more than the camera's noise, and has lowered the weights."""
        return self.noise == self.misfit > 3 * self.readings.noise

    def unexplained(self, residuals: Array) -> Array:
        """Their contrast without the other patterns, scaled so that noise is that of one reading."""
        return _without(self.discounted, self.readings.root_counts * self.readings.contrast(residuals))

    def __call__(self, residuals: Array) -> Array:
        weighted = self.readings.root_counts * self.unexplained(residuals) / self.noise**2
        of_means = self.mean_precision @ self.readings.means(residuals) - weighted.sum(axis=(1, 2))
        return np.asarray(weighted + self.readings.shared_out(of_means))

    def information(self, histories: Array) -> Array:
        """What the frames tell about the size of a history in each cosine mode."""
        scaled = _usual_scale(self.readings) * histories / self.noise
        lost = np.sum(np.sum(self.discounted * scaled, axis=1) ** 2, axis=0)
        return np.asarray(np.maximum(np.sum(scaled**2, axis=0) - lost, 0))


def _usual_scale(readings: Readings) -> Array:
    return np.asarray(np.sqrt(readings.sequence.counts.mean(axis=(1, 2), keepdims=True)))


def _pixel_offsets(readings: Readings, contrast: Array) -> list[Array]:
    """A camera's fixed pattern, if the first two slots, in which the interface shows least, share one."""
    first, second = to_modes(contrast[:2])
    fine = (first * second)[len(first) // 3 :]
    significant = fine.sum() > 3 * np.linalg.norm(fine)
    return [np.full_like(contrast, math.sqrt(fine.mean()))] if significant else []


def _uneven_lamp(field: Field) -> list[Array]:
    """The response to a smooth pattern in the flux, of the stated size."""
    model = field.model
    if not model.known.flux_variation:
        return []
    spectrum = (1 + np.sum(np.indices(model.wavenumber.shape) ** 2, axis=0) / 4) ** -2.5
    spectrum[0, 0] = 0
    size = model.known.flux_variation * np.sqrt(spectrum / spectrum.mean())
    return [size * model.rippled_lamp.rise(1 / field.usual_resistance)]


def _discounts(readings: Readings, patterns: list[Array], noise: float) -> Array:
    """U, with I − U·Uᵀ the inverse of I + P·Pᵀ in each mode, where P is the patterns over the noise."""
    if not patterns:
        return np.empty((0, *readings.sequence.counts.shape))
    scaled = np.array(patterns) * _usual_scale(readings) / noise
    strengths, mixes = np.linalg.eigh(np.einsum("atij,btij->ijab", scaled, scaled))
    return np.asarray(np.einsum("atij,ijab->btij", scaled, mixes / np.sqrt(1 + strengths)[..., None, :]))


def _without(discounted: Array, images: Array) -> Array:
    if not len(discounted):
        return images
    sizes = np.einsum("atij,tij->aij", discounted, to_modes(images))
    return images - from_modes(np.einsum("atij,aij->tij", discounted, sizes))
