"""Whether residuals show more than noise, what they look like, and how far that may have moved the fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..inputs.measurements import Array
from .noise import Noise
from .residuals import Channel

_NOTABLE = 0.002
"""The share of the rise, rms, from which a misfit is worth a warning."""
_WANDER_ODDS = 6.0
_JUMP_SCORE = 7.0
_ORDINARY_STEP = 0.35  # K; a logger's ranges and a camera's shutter leave steps up to this size
_RECOGNISED = 0.75
"""The share of the slow residuals that a disturbance must explain to be named."""
_LARGEST_DISTURBANCE = 0.2  # of the rise
_BINS = 120


@dataclass(frozen=True)
class Misfit:
    gross: bool
    description: str
    disturbance: Array | None
    """What would explain it, in weighted residuals, with the part that the fit took up."""


def find_misfit(
    channel: Channel, noise: Noise, residuals: Array, basis: Array, weight: float, model_error: float
) -> Misfit | None:
    """None unless the weighted `residuals` are beyond chance and large. `basis` spans what was fitted."""
    time, floor = channel.series.time, channel.series.resolution / 2
    allowed = max(model_error * channel.rise, floor)
    notable = min(allowed, max(_NOTABLE * channel.rise, floor))
    jump, row = _largest_jump(residuals)
    wander = noise.wander / weight if noise.wander_odds > _WANDER_ODDS else 0.0
    loose = abs(jump) / weight > max(2 * allowed, _ORDINARY_STEP)
    stepped = loose or abs(jump) / weight > 4 * notable
    if not stepped and wander <= notable:
        return None
    words, suspects = "bend in a way that the model cannot; check the method, and the specimen's sizes", []
    if stepped and abs(residuals[row : row + 2].mean() - residuals[row - 2 : row].mean()) < abs(jump) / 2:
        words = f"bend most sharply at about {time[row]:.0f} s, where the model or a sensor fails to follow"
    elif stepped:
        large = abs(jump) / weight > _ORDINARY_STEP
        cause = "a sensor may have moved or come loose" if large else "a shutter or a logger can do that"
        words = f"jump by {abs(jump) / weight:.2g} K at {time[row]:.0f} s; {cause}"
        suspects.append((words, 1.0 * (time >= time[row])[:, None]))
    words, disturbance = _recognise([*suspects, *_disturbances(time)], residuals, basis) or (words, None)
    if disturbance is not None and np.abs(disturbance).max() > _LARGEST_DISTURBANCE * channel.rise * weight:
        disturbance = None
    size = (
        f"are {wander:.2g} K rms, or {wander / channel.rise * 100:.2g} % of the rise, and "
        if wander > notable
        else ""
    )
    return Misfit(loose or wander > allowed, size + words, disturbance)


def _recognise(suspects: list[tuple[str, Array]], residuals: Array, basis: Array) -> tuple[str, Array] | None:
    """The disturbance that best explains the residuals, once the fit has taken its part of it."""
    starts = np.unique(np.linspace(0, len(residuals), _BINS, endpoint=False).astype(int))
    slow = np.add.reduceat(residuals, starts)
    least, found = (1 - _RECOGNISED) * float(slow @ slow), None
    for description, patterns in suspects:
        left = np.add.reduceat(patterns - basis @ (basis.T @ patterns), starts)
        sizes = np.linalg.lstsq(left, slow)[0]
        if (rest := float(np.sum((slow - left @ sizes) ** 2))) < least:
            least, found = rest, (description, patterns @ sizes)
    return found


def _disturbances(time: Array) -> Iterator[tuple[str, Array]]:
    """What often goes wrong on a rig, each as columns of which any mixture may be present."""
    since, duration = (time - time[0])[:, None], float(np.ptp(time))
    for share in 0.03, 0.1:
        words = "are largest at the start; the specimen may not have settled, or a sensor lags"
        yield words, np.exp(-since / (share * duration))
    for onset in duration * np.linspace(0.15, 0.9, 16):
        words = f"turn at about {time[0] + onset:.0f} s; look for a draught or a loose sensor"
        for share in 0.005, 0.03, 0.1:
            yield words, np.expm1(-np.maximum(since - onset, 0) / (share * duration))
    for cycles in np.arange(2.5, 12, 0.25):
        words = f"swing every {duration / cycles:.0f} s or so; the room's air or a controller may be cycling"
        yield words, np.sin(2 * np.pi * cycles * since / duration + [0, np.pi / 2])


def _largest_jump(residuals: Array) -> tuple[float, int]:
    """The largest lasting step that stands out from the others, and its row. A stray reading is no step."""
    from scipy.ndimage import median_filter

    local = median_filter(residuals, 5, mode="mirror")
    stray = np.abs(residuals - local) > 3 * np.percentile(np.abs(residuals - local), 87)
    sums, largest, row, width = np.cumsum(np.where(stray, local, residuals)[1:-1]), 0.0, 0, 2
    while width <= len(residuals) // 30:
        steps = (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        typical = np.percentile(np.abs(steps), 87) / 1.5  # for normal noise, its standard deviation
        at = int(np.abs(steps).argmax())
        if abs(steps[at]) > max(_JUMP_SCORE * typical, abs(largest)):
            largest, middle = float(steps[at]), at + width + 2
            near = np.arange(max(middle - width, 2), middle + width - 1)
            row = int(near[np.argmax(np.sign(largest) * (local[near] - local[near - 1]))])
        width *= 3
    return largest, row
