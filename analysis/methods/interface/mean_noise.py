"""The noise of the face's mean temperature: the pixels', a slow wander, and the shutter's steps."""

from dataclasses import dataclass

import numpy as np

from ...imaging.pixels import Mask
from ...inputs.measurements import Array
from .readings import Readings

_MEMORY = 0.3  # of the wander, in the square root of the record's share
_JUST_SWITCHED = 0.02  # of the record
_STEP = 0.25  # K
_ANYWHERE, _AT_A_GAP = 14.0, 3.0  # the chi-square that a step must gain
_SHUTTER_PERIOD = 90.0  # s, at the shortest
_MOST_STEPS, _MOST_CUTS = 12, 150


@dataclass(frozen=True)
class MeanNoise:
    whitening: Array
    """A root of the inverse covariance of the slots' means."""
    trusted: Mask
    wander: float
    """In kelvin rms."""
    steps: Array
    """What the shutter's steps have added by each slot."""

    @classmethod
    def of(
        cls, readings: Readings, residuals: Array, excuses: Array, off: float | None, least: float
    ) -> "MeanNoise":
        """The likeliest, with a wander of at `least` so much. The `excuses` may add to the residuals too.

        They are indexed [slot, excuse], each at one standard deviation.
        """
        time, span = readings.sequence.time, float(np.ptp(readings.mean_temperature)) + readings.noise
        ages = np.maximum([time, time - (off or np.inf)], 0) / time[-1]
        # Just after a switching, all depends on how exactly the lamp follows its switch.
        trusted = ~((ages > 0) & (ages < _JUST_SWITCHED)).any(axis=0)
        white = np.diag(readings.noise**2 / readings.readings + span**2 * ~trusted)
        clock = np.sqrt(ages).sum(axis=0) + np.minimum(time / time[-1], 0)
        kernel = np.exp(-np.abs(clock - clock[:, None]) / _MEMORY)
        wanders = np.hypot(least, np.geomspace(1e-6, 1, 40) * span)
        covariances = white + wanders[:, None, None] ** 2 * kernel
        candidates, odds = _possible_steps(readings.sequence.times)

        chosen: list[int] = []
        while True:
            whitening, costs = _whitening(covariances, np.c_[excuses, candidates[:, chosen]])
            left, steps = whitening @ residuals, whitening @ candidates
            costs += np.sum(left**2, axis=1)
            strengths = 1 + np.sum(steps**2, axis=1)
            gains = np.einsum("wt,wtc->wc", left, steps) ** 2 / strengths - np.log(strengths) - odds
            stepped = costs[:, None] - gains
            if len(chosen) >= min(1 + time[-1] / _SHUTTER_PERIOD, _MOST_STEPS) or stepped.min() > costs.min():
                break
            chosen.append(int(stepped.min(axis=0).argmin()))
        best, found = int(costs.argmin()), candidates[:, chosen]
        own = _whitening(covariances[best : best + 1], found)[0][0]
        return cls(own, trusted, float(wanders[best]), found @ (left[best] @ steps[best][:, chosen]))


def _possible_steps(slots: list[Array]) -> tuple[Array, Array]:
    """What each would add to the slots, and the odds against it. A closed shutter leaves a gap."""
    time = np.concatenate(slots)
    gaps = np.diff(time) > 1.5 * np.median(np.diff(time))
    gaps &= gaps.sum() <= _MOST_STEPS  # more are lost frames
    tried = gaps | (np.arange(len(gaps)) % (1 + len(gaps) // _MOST_CUTS) == 0)
    shares = [np.mean(each[:, None] > time[:-1][tried], axis=0) for each in slots]
    return _STEP * np.array(shares), np.where(gaps[tried], _AT_A_GAP, _ANYWHERE)


def _whitening(covariances: Array, columns: Array) -> tuple[Array, Array]:
    """A root of the inverse, and the log determinant, of each covariance plus columns·columnsᵀ."""
    roots = np.linalg.cholesky(covariances)
    inverses = np.linalg.inv(roots)
    vectors, sizes, _ = np.linalg.svd(inverses @ columns, full_matrices=False)
    shrunk = vectors * (1 - (1 + sizes**2) ** -0.5)[:, None]
    logarithms = 2 * np.log(np.einsum("wtt->wt", roots)).sum(axis=1) + np.log1p(sizes**2).sum(axis=1)
    return inverses - shrunk @ (vectors.transpose(0, 2, 1) @ inverses), logarithms
