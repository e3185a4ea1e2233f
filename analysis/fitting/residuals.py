"""From the residuals of a fit to the covariance of its parameters, and to the verdict on its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..inputs.measurements import Array, Series
from .noise import Noise, Spectrum

_WANDER_ODDS = 6.0
_JUMP_SCORE = 7.0
_TINY = 1e-300
_LARGEST_DISTURBANCE = 4.0
_SUSPECTS = "look for a draught, a loose sensor, a change of ambient or a specimen that was still warm"


@dataclass(frozen=True)
class Channel:
    """One measured series, and its rows in the vector of residuals."""

    name: str
    series: Series
    rows: slice
    input_noise: Spectrum | None

    @property
    def span(self) -> float:
        return float(np.ptp(self.series.values))

    def passed_on(self, weight: float) -> Spectrum | None:
        """`input_noise` per sample, in weighted residuals."""
        density, interval = self.input_noise, self.series.interval
        if density is None:
            return None
        return lambda frequency: weight**2 * density(frequency / interval) / interval


def lay_out(measured: Mapping[str, Series], input_noise: Mapping[str, Spectrum]) -> list[Channel]:
    ends = np.cumsum([len(series.time) for series in measured.values()])
    return [
        Channel(name, series, slice(end - len(series.time), end), input_noise.get(name))
        for (name, series), end in zip(measured.items(), ends, strict=True)
    ]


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


def scatter(channels: Sequence[Channel], noises: Sequence[Noise], influence: Array) -> Array:
    """The covariance of `influence.T @ noise`, where channels of one length may share their noise."""
    from scipy.fft import next_fast_len, rfft

    coloured = []
    for channel, noise in zip(channels, noises, strict=True):
        length = 2 * next_fast_len(len(channel.series.time), real=True)
        power = 2 * noise.spectrum(np.linspace(0, np.pi, length // 2 + 1)) / length
        power[[0, -1]] /= 2
        coloured.append(rfft(influence[channel.rows], length, axis=0) * np.sqrt(power)[:, None])
    total = np.zeros((influence.shape[1],) * 2)
    for a, b in product(range(len(channels)), repeat=2):
        if len(channels[a].series.time) == len(channels[b].series.time):
            shared = 1.0 if a == b else _cosine(noises[a].whitened, noises[b].whitened)
            total += shared * (coloured[a].conj().T @ coloured[b]).real
    return total


def misfit(channel: Channel, noise: Noise, residuals: Array, weight: float, model_error: float) -> str | None:
    """Why the model does not describe this channel: its residuals are both beyond chance and large."""
    allowed = max(model_error * channel.span, channel.series.resolution / 2)
    if (jump := _largest_jump(residuals) / weight) > 4 * allowed:
        symptom = f"jump by {jump:.2g} K"
    elif noise.wander_odds > _WANDER_ODDS and noise.wander / weight > allowed:
        symptom = f"wander by {noise.wander / weight:.2g} K rms"
    else:
        return None
    return f"the model does not fit {channel.name}: its residuals {symptom}; {_SUSPECTS}"


def _largest_jump(residuals: Array) -> float:
    """The largest lasting step that stands out from all the others, or zero. A stray reading is no step."""
    from scipy.ndimage import median_filter

    local = median_filter(residuals, 5, mode="mirror")
    stray = np.abs(residuals - local) > 3 * np.percentile(np.abs(residuals - local), 87)
    sums, largest, width = np.cumsum(np.where(stray, local, residuals)[1:-1]), 0.0, 2
    while width <= len(residuals) // 30:
        steps = np.abs(sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        typical = np.percentile(steps, 87) / 1.5  # for normal noise, its standard deviation
        if steps.max() > _JUMP_SCORE * typical:
            largest = max(largest, float(steps.max()))
        width *= 3
    return largest


def _cosine(first: Array, second: Array) -> float:
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + _TINY))


def autocorrelation(channels: Sequence[Channel], residuals: Array) -> float:
    """At lag 1, over all the channels."""
    lagged = sum(residuals[c.rows][1:] @ residuals[c.rows][:-1] for c in channels)
    return float(lagged / (residuals @ residuals + _TINY))
