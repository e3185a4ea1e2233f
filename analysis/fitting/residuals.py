"""From the residuals of a fit to the covariance of its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..inputs.measurements import Array, Series
from .noise import Noise, Spectrum

_TINY = 1e-300
_SLOW_MODES = 4
_LARGEST_DISTURBANCE = 4.0


@dataclass(frozen=True)
class Channel:
    """One measured series, and its rows in the vector of residuals."""

    name: str
    series: Series
    rows: slice
    input_noise: Spectrum | None
    rise: float
    """Misfit is measured against this."""
    least_error: float
    """The rms, in kelvin, of a slow error of the model that is assumed whatever the residuals show."""

    @property
    def span(self) -> float:
        return float(np.ptp(self.series.values))

    def model_error(self, weight: float) -> Spectrum:
        """`least_error` as noise in the slowest cosine modes of the weighted residuals."""
        count = len(self.series.time)
        power = count * (weight * self.least_error) ** 2 / (np.pi / 4 * _SLOW_MODES)
        return lambda frequency: power / (1 + (frequency * count / np.pi / _SLOW_MODES) ** 2) ** 2

    def slow_scatter(self, noise: Spectrum, weight: float) -> float:
        """The scatter of white noise that would blur a slow change as much as this channel's errors do."""
        frequency = np.pi * np.arange(1, 2 * _SLOW_MODES) / len(self.series.time)
        return float(np.sqrt(np.mean(noise(frequency) + self.model_error(weight)(frequency)))) / weight

    def passed_on(self, weight: float) -> Spectrum | None:
        """`input_noise` per sample, in weighted residuals."""
        density, interval = self.input_noise, self.series.interval
        if density is None:
            return None
        return lambda frequency: weight**2 * density(frequency / interval) / interval


def lay_out(
    measured: Mapping[str, Series],
    input_noise: Mapping[str, Spectrum],
    rises: Mapping[str, float],
    least_error: float,
) -> list[Channel]:
    channels, end = [], 0
    for name, series in measured.items():
        rise, rows = (
            abs(rises.get(name) or float(np.ptp(series.values))),
            slice(end, end := end + len(series.time)),
        )
        channels.append(Channel(name, series, rows, input_noise.get(name), rise, least_error * rise))
    return channels


def unexplained(residuals: Array, jacobian: Array, disturbances: Array) -> tuple[Array, Array]:
    """The weighted residuals less what the disturbances explain, and a basis of all that was fitted."""
    columns = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), _TINY)
    design, fitted = np.column_stack([columns, disturbances]), jacobian.shape[1]
    prior = np.diag(np.where(np.arange(design.shape[1]) < fitted, 1e-6, 1.0))
    basis, triangle = np.linalg.qr(np.vstack([design, prior]))
    basis = basis[: len(design)]
    sizes = np.linalg.solve(triangle, basis.T @ residuals)[fitted:]
    left = residuals - disturbances @ np.clip(sizes, -_LARGEST_DISTURBANCE, _LARGEST_DISTURBANCE)
    return left - basis[:, :fitted] @ (basis[:, :fitted].T @ left), basis


def scatter(
    channels: Sequence[Channel], spectra: Sequence[Spectrum], influence: Array, noises: Sequence[Noise] = ()
) -> Array:
    """The covariance of `influence.T @ noise`. Channels of one length share as much as their `noises` do."""
    from scipy.fft import next_fast_len, rfft

    coloured = []
    for channel, spectrum in zip(channels, spectra, strict=True):
        length = 2 * next_fast_len(len(channel.series.time), real=True)
        power = 2 * spectrum(np.linspace(0, np.pi, length // 2 + 1)) / length
        power[[0, -1]] /= 2
        coloured.append(rfft(influence[channel.rows], length, axis=0) * np.sqrt(power)[:, None])
    total = np.zeros((influence.shape[1],) * 2)
    for a, b in product(range(len(channels)), repeat=2):
        if a == b or (noises and len(channels[a].series.time) == len(channels[b].series.time)):
            shared = 1.0 if a == b else _cosine(noises[a].whitened, noises[b].whitened)
            total += shared * (coloured[a].conj().T @ coloured[b]).real
    return total


def _cosine(first: Array, second: Array) -> float:
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + _TINY))


def autocorrelation(channels: Sequence[Channel], residuals: Array) -> float:
    """At lag 1, over all the channels."""
    lagged = sum(residuals[c.rows][1:] @ residuals[c.rows][:-1] for c in channels)
    return float(lagged / (sum(residuals[c.rows] @ residuals[c.rows] for c in channels) + _TINY))
