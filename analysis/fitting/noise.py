"""What residuals say about the noise: its spectrum, and whether a misfit hides in it.

Stationary noise is nearly independent from one cosine mode to the next. The slowest modes are therefore set
against a grid of spectra (white, plus first-order, plus a slow wander), and the answer is the posterior mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..inputs.measurements import Array, Series

Spectrum: TypeAlias = Callable[[Array], Array]
"""Power against angular frequency. In radians per sample, white noise has its variance at every frequency."""

_MODES = 256
_SHORTEST_RECORD = 25
"""In correlation times. Anything slower cannot be told from a fault of the model..."""
_LONGEST_MEMORY = 15
"""...except that noise may always be correlated over this many samples."""
_WANDER_KNEES = (3.0, 12.0)
"""In cosine modes: a misfit may be one long bend, or the brief error of a model after each switching."""
_PRIOR_CORRELATED, _PRIOR_WANDER, _PRIOR_OVERSTATED = 0.3, 0.01, 0.001


@dataclass(frozen=True)
class Noise:
    """One channel's noise, in the unit of its residuals."""

    spectrum: Spectrum
    steady: Spectrum
    """The same, if nothing wanders."""
    whitened: Array
    """The slow modes, each divided by its expected size."""
    wander: float
    """The rms of the slow residuals beyond what noise explains."""
    wander_odds: float
    """The natural logarithm of the Bayes factor for there being any."""


def _slow_modes(values: Array) -> Array:
    """The first orthonormal cosine coefficients of each column."""
    from scipy.fft import dct

    modes: Array = dct(values, axis=0, norm="ortho")[:_MODES]
    return modes


def estimate_noise(residuals: Array, basis: Array, passed_on: Spectrum | None = None) -> Noise:
    """The noise behind `residuals`, from which a fit has taken the orthonormal columns of `basis`.

    `passed_on` is noise known to come through the model from a measured input. It is scaled down only
    where the residuals are far too small for it.
    """
    modes, count = _slow_modes(residuals), len(residuals)
    frequency = np.pi * np.arange(len(modes)) / count
    grid = _Grid.for_record(count, passed_on)
    kept = np.clip(1 - np.sum(_slow_modes(basis) ** 2, axis=1), 1e-3, 1)
    power = modes**2 / kept + np.finfo(float).tiny ** 0.25
    scale, likelihood = _fit_scales(grid, frequency, power, kept)
    evidence = likelihood + np.log(grid.prior)
    steady = grid.wander == 0
    odds = np.logaddexp.reduce(evidence[~steady]) - np.logaddexp.reduce(evidence[steady])
    spectrum = grid.mixture(scale, evidence)
    without_wander = grid.mixture(scale, np.where(steady, evidence, -np.inf))
    slow = slice(int(4 * _WANDER_KNEES[0]))
    floor = float(np.median(power[slow.stop :][:48])) if len(power) > 2 * slow.stop else 0.0
    wander = np.sqrt(max(np.sum(modes[slow] ** 2 - floor), 0) / count)
    whitened = modes / np.sqrt(spectrum(frequency) * kept)
    odds -= np.log(_PRIOR_WANDER)
    return Noise(spectrum, without_wander, whitened, float(wander), float(odds))


def density_of(series: Series) -> Spectrum:
    """The spectral density, against rad/s, of the noise on a smooth signal."""
    if len(series.time) < 5 or not np.ptp(series.time):
        return np.zeros_like
    place = 2 * (series.time - series.time[0]) / np.ptp(series.time) - 1
    trends = np.linalg.qr(np.polynomial.legendre.legvander(place, min(5, len(place) // 3)))[0]
    spectrum = estimate_noise(series.values - trends @ (trends.T @ series.values), trends).steady
    interval = series.interval
    return lambda frequency: interval * spectrum(frequency * interval)


@dataclass(frozen=True)
class _Grid:
    """Candidate spectra: scale × (1 + strength × first-order + wander × slow) + share × passed_on."""

    count: int
    passed_on: Spectrum | None
    memory: Array
    strength: Array
    wander: Array
    knee: Array
    share: Array
    prior: Array

    @classmethod
    def for_record(cls, count: int, passed_on: Spectrum | None) -> "_Grid":
        longest = max(count / _SHORTEST_RECORD, min(_LONGEST_MEMORY, count / 4))
        memories = np.geomspace(max(count / _MODES / 2, 0.5), longest, 8)
        colours = [(1.0, 0.0, 1 - _PRIOR_CORRELATED)]
        strengths = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 1e4, 1e6]
        colours += [(m, s, _PRIOR_CORRELATED / 8 / len(strengths)) for m in memories for s in strengths]
        sizes = np.array([5, 20, 100, 1e3, 1e4, 1e6, 1e8])
        wanders = [(0.0, 1.0, 1.0)]
        wanders += [(size, _PRIOR_WANDER / len(sizes) / 2, knee) for size in sizes for knee in _WANDER_KNEES]
        shares = [(1.0, 1.0)]
        if passed_on:
            shares += [(0.03, _PRIOR_OVERSTATED), (1e-4, _PRIOR_OVERSTATED)]
        indices = np.indices((len(colours), len(wanders), len(shares))).reshape(3, -1)
        colour, wander, share = (
            np.array(t)[i].T for t, i in zip((colours, wanders, shares), indices, strict=True)
        )
        prior = colour[2] * wander[1] * share[1]
        return cls(
            count, passed_on, colour[0], colour[1], wander[0] * (1 + colour[1]), wander[2], share[0], prior
        )

    def parts(self, frequency: Array, rows: NDArray[np.intp] | slice = slice(None)) -> tuple[Array, Array]:
        """By candidate and frequency: the part that scales, and the part that is known."""
        lag_one = np.exp(-1 / self.memory[rows, None])
        first_order = 1 / (1 + 4 * lag_one / (1 - lag_one) ** 2 * np.sin(frequency / 2) ** 2)
        slow = 1 / (1 + (frequency * self.count / np.pi / self.knee[rows, None]) ** 2) ** 2
        shape = 1 + self.strength[rows, None] * first_order + self.wander[rows, None] * slow
        known = self.passed_on(frequency) if self.passed_on else np.zeros_like(frequency)
        return shape, self.share[rows, None] * known

    def mixture(self, scale: Array, evidence: Array) -> Spectrum:
        weight = np.exp(evidence - evidence.max())
        rows = np.flatnonzero(weight > 1e-3)
        knots = np.concatenate([[0], np.geomspace(0.3 * np.pi / self.count, np.pi, 80)])
        shape, known = self.parts(knots, rows)
        logarithm = np.log(weight[rows] @ (scale[rows, None] * shape + known) / weight[rows].sum())
        return lambda frequency: np.exp(np.interp(frequency, knots, logarithm))


def _fit_scales(grid: _Grid, frequency: Array, power: Array, kept: Array) -> tuple[Array, Array]:
    """Each candidate's best scale and its log-likelihood (Whittle's), over bands of neighbouring modes."""
    edges = np.unique(np.geomspace(1, len(power) + 1, 28).astype(int) - 1)[:-1]
    freedom = np.add.reduceat(kept, edges)
    power = np.add.reduceat(power * kept, edges) / freedom
    shape, known = grid.parts(np.add.reduceat(frequency * kept, edges) / freedom)
    scale = (power / shape) @ freedom / freedom.sum()
    for _ in range(6 if grid.passed_on else 0):
        expected = scale[:, None] * shape + known
        weight = shape / expected
        scale = scale * ((weight * power / expected) @ freedom) / (weight @ freedom)
    expected = scale[:, None] * shape + known
    likelihood = -0.5 * (np.log(expected) + power / expected) @ freedom
    # The scale is itself uncertain: this is its posterior mean.
    return scale * freedom.sum() / max(freedom.sum() - 2, 0.5), likelihood
