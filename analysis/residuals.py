"""From the residuals of a fit to the covariance of its parameters, and to the verdict on its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .measurements import Array, Series
from .noise import Noise, Spectrum, estimate_noise, slow_modes

_WANDER_ODDS = 6.0
_JUMP_SCORE = 5.5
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

    @property
    def resolution(self) -> float:
        steps = np.diff(np.unique(self.series.values))
        return float(steps.min()) if len(steps) else 0.0

    def passed_on(self, weight: float) -> Spectrum | None:
        """`input_noise` per sample, in weighted residuals."""
        density, steps = self.input_noise, np.diff(self.series.time)
        if density is None:
            return None
        interval = float(np.mean(np.minimum(steps, 5 * np.percentile(steps, 90)))) or 1.0
        return lambda frequency: weight**2 * density(frequency / interval) / interval


def lay_out(measured: Mapping[str, Series], input_noise: Mapping[str, Spectrum]) -> list[Channel]:
    ends = np.cumsum([len(series.time) for series in measured.values()])
    return [
        Channel(name, series, slice(end - len(series.time), end), input_noise.get(name))
        for (name, series), end in zip(measured.items(), ends, strict=True)
    ]


def noise_of(
    channels: Sequence[Channel], weights: Array, residuals: Array, jacobian: Array, disturbances: Array
) -> list[Noise]:
    """Each channel's noise, once the disturbances have explained what they can. The arrays are weighted."""
    design = np.column_stack([jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300), disturbances])
    fitted = jacobian.shape[1]
    prior = np.diag(np.where(np.arange(design.shape[1]) < fitted, 1e-12, 1.0))
    inverse = np.linalg.inv(design.T @ design + prior)
    sizes = np.clip((inverse @ (design.T @ residuals))[fitted:], -_LARGEST_DISTURBANCE, _LARGEST_DISTURBANCE)
    left = residuals - disturbances @ sizes
    if len(sizes):
        left -= design[:, :fitted] @ np.linalg.lstsq(design[:, :fitted], left)[0]
    noises = []
    for channel, weight in zip(channels, weights, strict=True):
        modes = slow_modes(design[channel.rows])
        leverage = np.sum(modes @ inverse * modes, axis=1)
        own = left[channel.rows]
        noises.append(estimate_noise(slow_modes(own), leverage, len(own), channel.passed_on(weight)))
    return noises


def scatter(channels: Sequence[Channel], noises: Sequence[Noise], influence: Array) -> Array:
    """The covariance of `influence.T @ noise`, where channels on one time base may share their noise."""
    from scipy.fft import next_fast_len, rfft

    coloured = []
    for channel, noise in zip(channels, noises, strict=True):
        length = 2 * next_fast_len(len(channel.series.time), real=True)
        frequency = np.linspace(0, np.pi, length // 2 + 1)
        power = 2 * noise.spectrum(frequency) / length
        power[[0, -1]] /= 2
        coloured.append(rfft(influence[channel.rows], length, axis=0) * np.sqrt(power)[:, None])
    total = np.zeros((influence.shape[1],) * 2)
    for a, b in product(range(len(channels)), repeat=2):
        if len(channels[a].series.time) == len(channels[b].series.time):
            first, second = noises[a].whitened, noises[b].whitened
            shared = (
                1.0 if a == b else first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-300)
            )
            total += shared * (coloured[a].conj().T @ coloured[b]).real
    return total


def misfit(channel: Channel, noise: Noise, weight: float, model_error: float) -> str | None:
    """Why the model does not describe this channel: its residuals are both beyond chance and large."""
    allowed = max(model_error * channel.span, channel.resolution / 2)
    if noise.wander_odds > _WANDER_ODDS and noise.wander / weight > allowed:
        symptom = f"wander by {noise.wander / weight:.2g} K rms"
    elif noise.jump_score > _JUMP_SCORE and noise.jump / weight > 4 * allowed:
        symptom = f"jump by {noise.jump / weight:.2g} K"
    else:
        return None
    return f"the model does not fit {channel.name}: its residuals {symptom}; {_SUSPECTS}"


def autocorrelation(channels: Sequence[Channel], residuals: Array) -> float:
    """At lag 1, over all the channels."""
    lagged = sum(residuals[c.rows][1:] @ residuals[c.rows][:-1] for c in channels)
    return float(lagged / max(residuals @ residuals, 1e-300))
