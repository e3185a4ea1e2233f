"""Which spikes in a case's channels are wild samples, as the fit tells.

A glitch and a short pulse of the drive look alike. Only the pulse leaves a trace in the other channels,
so that the fit is better with it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.errors import InputError
from ..inputs.measurements import Array, Measurements, Series
from ..inputs.spikes import find_spikes
from ..method import AnyMethod, Inversion, Problem

_MOST_TRIALS = 6
_HELD = 0.05
"""The share of its samples at which a channel that holds its levels may change."""
_IGNORED_PER_SAMPLE, _LARGEST_IGNORED = 3e-5, 0.03
"""Shares of a channel's range. The more samples it has, the less one of them weighs."""
_EVIDENCE = 9.0
"""A change of χ² that chance does not explain."""
_NOTABLE_SHIFT = 0.3
"""Of a result, in its standard deviations."""


@dataclass(frozen=True, eq=False)
class _Suspect:
    """Spikes of one channel that are judged together."""

    channel: str
    indices: NDArray[np.intp]
    heights: Array

    def may_precede_step(self, data: Measurements) -> bool:
        """The first sample of a channel that holds its levels may be all that tells the level before."""
        changes = np.diff(data.channels[self.channel].good().values) != 0
        return bool(not self.indices.any() and changes.mean() < _HELD)

    def describe(self, data: Measurements) -> str:
        largest = int(np.abs(self.heights).argmax())
        time, height = data.channels[self.channel].time[self.indices[largest]], self.heights[largest]
        others = f", as do {len(self.indices) - 1} more" if len(self.indices) > 1 else ""
        side = "above" if height > 0 else "below"
        return (
            f"{self.channel}: the sample at {time:g} s lies {abs(height):.3g} {side} its neighbours{others}"
        )


def without_wild_samples(
    method: AnyMethod, problem: Problem[Any, Any, Any]
) -> tuple[Measurements, list[str]]:
    """The data with each wild sample missing, and a remark on each. Without spikes, nothing is fitted."""
    data, remarks = problem.data, []
    wild = _suspects(data)
    if not wild:
        return data, []

    def trial(left_out: Iterable[_Suspect]) -> Inversion | None:
        try:
            return method.invert(replace(problem, data=_without(data, left_out)))
        except InputError:
            return None

    without = trial(wild)
    for suspect in list(wild):
        kept = trial(other for other in wild if other is not suspect)
        gain = _gain(kept, without)
        moves = gain < _EVIDENCE and _shift(kept, without) > _NOTABLE_SHIFT
        if not suspect.may_precede_step(data) and (gain < -_EVIDENCE or (moves and gain < 1)):
            remarks.append(f"{suspect.describe(data)}; left out as wild")
            continue
        if moves and kept and kept.fit.valid:
            remarks.append(f"{suspect.describe(data)}; kept, though it moves the result, so check it")
        wild.remove(suspect)
        without = kept
    return _without(data, wild), remarks


def _suspects(data: Measurements) -> list[_Suspect]:
    """Each spike by itself. Of many, those of one channel, sign and size go together, like pulses."""
    spikes = {name: _weighty_spikes(series) for name, series in data.channels.items()}
    few = sum(len(indices) for indices, _ in spikes.values()) <= _MOST_TRIALS
    found = []
    for name, (indices, heights) in spikes.items():
        if len(indices):
            large = np.abs(heights) > 1.5 * np.median(np.abs(heights))
            kinds = indices if few else 2 * large + (heights > 0)
            found += [_Suspect(name, indices[kinds == k], heights[kinds == k]) for k in np.unique(kinds)]
    return found


def _weighty_spikes(series: Series) -> tuple[NDArray[np.intp], Array]:
    """Without those too small to be worth a fit, such as the tip of a camera's shutter step."""
    indices, heights = find_spikes(series)
    if not len(indices):
        return indices, heights
    share = min(_LARGEST_IGNORED, _IGNORED_PER_SAMPLE * len(series.time))
    weighty = np.abs(heights) > share * np.ptp(series.good().values)
    return indices[weighty], heights[weighty]


def _without(data: Measurements, suspects: Iterable[_Suspect]) -> Measurements:
    channels = dict(data.channels)
    for suspect in suspects:
        values = channels[suspect.channel].values.copy()
        values[suspect.indices] = math.nan
        channels[suspect.channel] = Series(channels[suspect.channel].time, values)
    return replace(data, channels=channels)


def _gain(kept: Inversion | None, without: Inversion | None) -> float:
    """By how much χ² is smaller with the suspect. Correlated residuals are weak evidence for keeping it."""
    rms, other = (None if found is None else found.fit.rms for found in (kept, without))
    if kept is None or without is None or rms is None or other is None:
        return math.inf if other is None else -math.inf
    fewer = max(0.0, kept.fit.autocorrelation or 0.0) if rms < other else 0.0
    change = (other**2 - rms**2) / max(min(rms, other) ** 2, 1e-18)
    gain = change * kept.fit.points * (1 - fewer) / (1 + fewer)
    if abs(gain) < _EVIDENCE and kept.fit.valid != without.fit.valid:
        return math.inf if kept.fit.valid else -math.inf
    return gain


def _shift(kept: Inversion | None, without: Inversion | None) -> float:
    """The largest, in standard deviations of the fit's own noise."""
    shifts = [0.0]
    for name, estimate in without.parameters.items() if kept and without else ():
        other = kept.parameters.get(name) if kept else None
        noise = next((line.std for line in estimate.budget if line.source == "fit"), estimate.std)
        if other and other.value is not None and estimate.value is not None:
            shifts.append(
                abs(other.value - estimate.value) / max(noise or 0.0, 1e-4 * abs(estimate.value), 1e-300)
            )
    return max(shifts)
