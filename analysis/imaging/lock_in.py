"""Lock-in thermography: each pixel's amplitude and phase at the frequency of the drive."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..inputs.errors import InputError
from ..inputs.measurements import Array, Frames
from ..inputs.settings import Delay, Duration, Settings
from ..method import Progress, unwatched
from .pixels import finite, repair

_FEWEST_PERIODS = 2
_DRIFT_DEGREE = 6
_HARMONICS = 5  # a square wave has them, and uneven frames would fold them into the fundamental
_MOST_NOISE_GAIN = 10.0  # in variance, over that of evenly spread frames


@dataclass(frozen=True)
class LockIn:
    """Each pixel swings as amplitude · sin(2π · frequency · t + phase), so a lag is negative."""

    amplitude: Array
    phase: Array
    """In radians."""
    frequency: float
    periods: int
    """How many were used."""


class Wave(Settings):
    """A spell in which the power went as sin(2π (t − start) / period)."""

    start: Delay
    period: Duration
    duration: Duration

    def lock_in(self, frames: Frames, progress: Progress = unwatched) -> LockIn:
        return lock_in(frames.shifted(self.start).between(0, self.duration), 1 / self.period, progress)


def lock_in(frames: Frames, frequency: float, progress: Progress = unwatched) -> LockIn:
    """Least squares of drift and wave together, over the last whole periods. Frames are read one by one."""
    used, periods = _whole_periods(frames.between(0), frequency)
    basis = _basis(used.time, frequency, periods)
    sums = np.zeros((basis.shape[1], *frames.shape))
    present = np.zeros(len(used), bool)
    first: Array | None = None
    for index, image in enumerate(map(finite, used)):
        if not np.isnan(image).all():
            whole, present[index] = repair(image), True
            first = whole if first is None else first
            whole = whole - first
            for total, weight in zip(sums, basis[index], strict=True):
                total += weight * whole
        progress((index + 1) / len(used))
    if not _resolves(basis[present]):
        raise InputError(f"too few frames have values to show a wave of {frequency:g} Hz")
    sine, cosine = np.tensordot(np.linalg.inv(basis[present].T @ basis[present])[:2], sums, 1)
    wave = sine + 1j * cosine
    # Turning by the mean keeps the jump at ±π out of the image.
    phase = np.angle(wave.mean()) + np.angle(wave * wave.mean().conj())
    return LockIn(np.abs(wave), phase, frequency, periods)


def _whole_periods(frames: Frames, frequency: float) -> tuple[Frames, int]:
    """Without the first, in which the drift is sharpest, if it can be spared."""
    time = frames.time
    step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    periods = math.floor((time[-1] - time[0] + 2 * step) * frequency) if step else 0
    if step * frequency > 0.4:
        raise InputError(f"frames come every {step:.3g} s, too slowly for {frequency:g} Hz; lower it")
    if periods < _FEWEST_PERIODS:
        raise InputError(
            f"the frames after time zero span under {_FEWEST_PERIODS} periods of {frequency:g} Hz"
        )
    periods -= periods > _FEWEST_PERIODS
    return frames.between(time[-1] - periods / frequency + step / 2), periods


def _basis(time: Array, frequency: float, periods: int) -> Array:
    """A row for each frame: the sine and cosine, the drift, and those harmonics that the frames resolve."""
    angle = 2 * np.pi * frequency * time
    scaled = np.interp(time, time[[0, -1]], [-1.0, 1.0])
    drift = legendre.legvander(scaled, min(periods, _DRIFT_DEGREE))
    basis = np.column_stack([np.sin(angle), np.cos(angle), drift])
    if not _resolves(basis):
        raise InputError(f"the frames' times cannot show a wave of {frequency:g} Hz; record more a period")
    for order in range(2, _HARMONICS + 1):
        wider = np.column_stack([basis, np.sin(order * angle), np.cos(order * angle)])
        basis = wider if _resolves(wider) else basis
    return basis


def _resolves(basis: Array) -> bool:
    """Whether frames at these times tell the wave from all else in the basis."""
    count, normal = len(basis), basis.T @ basis
    if count <= basis.shape[1] or np.linalg.cond(normal) > 1e6:
        return False
    return bool(np.diag(np.linalg.inv(normal))[:2].max() * count / 2 < _MOST_NOISE_GAIN)
