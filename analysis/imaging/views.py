"""Thermal contrast, signal reconstruction, pulsed phase and principal components."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from ..inputs.errors import InputError
from ..inputs.measurements import Array, Frames
from ..method import Progress, unwatched
from .pixels import at_most, condense, dead_pixels, repair

# These bound the memory, whatever the length of the sequence.
_SLOTS = 64
_CELLS = 640 * 512
_FEWEST_FRAMES = 4
_DEGREE = 5  # of the polynomial in log time
_HARMONICS = 2
_COMPONENTS = 3
_SMALLEST_CHANGE = 1e-3  # K; keeps a logarithm finite
_HOT_START = 0.1  # of the range of the frames' means, by which the first lies above the lowest

Baseline: TypeAlias = Literal["before zero", "first frame", "ambient", "none"]


@dataclass(frozen=True)
class Views:
    """Images indexed [row, column], or [order, row, column]."""

    contrast: Array
    """Each pixel's change since the baseline, less the median change, in kelvin."""
    contrast_time: float
    """When the contrast is strongest."""
    derivatives: Array
    """The first and second derivative of log change against log time, from each pixel's polynomial."""
    derivative_time: float
    phase: Array
    """In radians, at each of the `frequencies`."""
    frequencies: Array
    components: Array
    """The strongest principal components, in kelvin, once each pixel's and each frame's mean is gone."""
    shares: Array
    """Each component's fraction of the variance."""
    baseline: Baseline
    """With none, as for a recording that starts hot, there are no `derivatives`."""


def compute_views(frames: Frames, progress: Progress = unwatched, ambient: float | None = None) -> Views:
    """Heating or cooling starts at time zero. `ambient` is the baseline where the recording holds none."""
    time, change, repeats, baseline = _changes(frames, progress, ambient)
    contrast, contrast_time = _contrast(time, change)
    if baseline == "none":
        derivatives, derivative_time = np.full((2, *contrast.shape), np.nan), np.nan
    else:
        derivatives, derivative_time = _reconstruction(time, change, repeats)
    phase, frequencies = _phase(time, change)
    components, shares = _components(change, repeats)
    return Views(
        contrast,
        contrast_time,
        derivatives,
        derivative_time,
        phase,
        frequencies,
        components,
        shares,
        baseline,
    )


def _changes(
    frames: Frames, progress: Progress, ambient: float | None
) -> tuple[Array, Array, Array, Baseline]:
    """For each slot after the baseline: its time, its image less the baseline's, and its number of frames."""
    too_few = InputError(f"the views need a baseline and {_FEWEST_FRAMES} frames with values after time zero")
    if len(frames) <= _FEWEST_FRAMES:
        raise too_few
    sequence = condense(frames, _SLOTS, at_most(frames.shape, _CELLS), dead_pixels(frames), progress)
    time, images = sequence.time, sequence.values
    first = int(np.searchsorted(time, 0.0, side="right"))
    if len(time) - max(1, first) < _FEWEST_FRAMES:
        raise too_few
    kind = _baseline_of(time, images, ambient)
    if kind in ("before zero", "first frame"):
        baseline, first = repair(images[0]), max(1, first)
    else:
        baseline = np.full(images.shape[1:], ambient or 0.0)
    for image in images[first:]:
        image[:] = repair(image) - baseline
    repeats = np.array([len(times) for times in sequence.times[first:]], float)
    return time[first:], images[first:], repeats, kind


def _baseline_of(time: Array, images: Array, ambient: float | None) -> Baseline:
    """The end of a cooling is no guide to the ambient: a thin wall levels off well above it."""
    levels = np.array([np.nanmean(image) for image in images])
    if time[0] < 0:
        return "before zero"
    if levels[0] - levels.min() <= _HOT_START * np.ptp(levels) and (ambient is None or time[0] == 0):
        return "first frame"
    return "none" if ambient is None else "ambient"


def _pattern(image: Array) -> float:
    """The variance that neighbouring pixels share, which leaves out the noise."""
    flat = image - image.mean()
    return float((flat[1:] * flat[:-1]).sum() + (flat[:, 1:] * flat[:, :-1]).sum()) / (2 * image.size)


def _contrast(time: Array, change: Array) -> tuple[Array, float]:
    best = int(np.argmax([_pattern(image) for image in change]))
    return change[best] - np.median(change[best]), float(time[best])


def _reconstruction(time: Array, change: Array, repeats: Array) -> tuple[Array, float]:
    """Shepard's thermographic signal reconstruction, at the time when the slope is clearest."""
    half_span = np.log(time[-1] / time[0]) / 2
    scaled = np.log(time / time[0]) / half_span - 1
    degree = min(_DEGREE, len(time) - 2)
    # A logarithm is noisy where the change is small.
    weight = np.sqrt(repeats) * np.array([np.abs(image).mean() + _SMALLEST_CHANGE for image in change])
    fitting = np.linalg.pinv(legendre.legvander(scaled, degree) * weight[:, None]) * weight
    coefficients = np.zeros((degree + 1, *change.shape[1:]))
    for column, image in zip(fitting.T, change, strict=True):
        coefficients += np.multiply.outer(column, np.log(np.maximum(np.abs(image), _SMALLEST_CHANGE)))

    def derivative(slot: int, order: int) -> Array:
        basis = legendre.legval(scaled[slot], legendre.legder(np.eye(degree + 1), order, 1 / half_span))
        return np.tensordot(basis, coefficients, 1)

    slopes = (derivative(slot, 1) for slot in range(len(time)))
    best = int(np.argmax([_pattern(slope) / (slope.var() + 1e-30) for slope in slopes]))
    return np.stack([derivative(best, 1), derivative(best, 2)]), float(time[best])


def _phase(time: Array, change: Array) -> tuple[Array, Array]:
    """Maldague's pulsed phase, by the trapezoid rule so that frames may be unevenly spaced."""
    span = time[-1] - time[0]
    frequencies = np.arange(1, _HARMONICS + 1) / span
    weight = np.diff(np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]]))
    waves = weight * np.exp(-2j * np.pi * np.outer(frequencies, time - time[0]))
    waves -= np.outer(waves.sum(axis=1), weight) / span  # so that a constant has no spectrum
    spectrum = np.tensordot(waves.real, change, 1) + 1j * np.tensordot(waves.imag, change, 1)
    # Turning by the mean keeps the jump at ±π out of the image.
    mean = spectrum.mean(axis=(1, 2), keepdims=True)
    return np.angle(mean) + np.angle(spectrum * mean.conj()), frequencies


def _components(change: Array, repeats: Array) -> tuple[Array, Array]:
    """Rajic's principal component thermography, from the small matrix of products between slots."""
    flat = change.reshape(len(change), -1)
    means, weight = flat.mean(axis=1), np.sqrt(repeats / repeats.sum())
    centring = (np.eye(len(flat)) - np.outer(weight, weight)) * weight
    products = centring @ (flat @ flat.T / flat.shape[1] - np.outer(means, means)) @ centring.T
    variances, histories = np.linalg.eigh(products)
    strongest = histories[:, ::-1][:, :_COMPONENTS].T @ centring
    images = strongest @ flat - (strongest @ means)[:, None]
    images *= np.where((images**3).sum(axis=1, keepdims=True) < 0, -1, 1)  # anomalies come out positive
    shares = np.maximum(variances[::-1][:_COMPONENTS], 0) / max(variances.sum(), 1e-30)
    return images.reshape(-1, *change.shape[1:]), shares
