"""Takes a microbolometer's sawtooth out of a reading: it drifts until its shutter brings it back."""

from itertools import pairwise

import numpy as np

from ..inputs.measurements import Array, Series

_WINDOWS = (60.0, 25.0)
"""Seconds on either side of a step, from which its size is taken. The shorter serves a frequent shutter."""
_FEWEST, _MOST = 5, 40  # readings in that time
_CERTAIN, _LIKELY, _MARKED = 5.0, 3.0, 2.0
"""The scores that a step needs: alone, beside a certain one of its sign, and where the shutter is marked."""
_SMALLEST, _LARGEST = 0.03, 0.6  # K
_FASTEST = 1.0  # s; quicker readings are averaged for the search


def without_sawtooth(series: Series) -> Series:
    """The good readings, less the drift that each shutter step shows to have built up before it.

    A run leaves a missing reading where it knows that the shutter closed. A smaller step is believed there.
    """
    good = series.good()
    if len(good.time) < 4 * _FEWEST:
        return good
    marks = series.time[~np.isfinite(series.values)]
    slow, frequent = (shutter_steps(good, marks, window) for window in _WINDOWS)
    times, sizes, error = frequent if len(frequent[0]) > len(slow[0]) + 2 else slow
    if len(times) < 2:  # one step alone may be the specimen's
        return good
    period = float(np.median(np.diff(times)))
    # A step that went unseen leaves a long spell, in which only the last period led up to the next step.
    spells = np.diff(times, prepend=-np.inf)
    spells = np.where(spells > 1.5 * period, period, spells)
    rates = -sizes / spells
    # Where noise accounts for their scatter, the mean is the better guess at each.
    noise = np.mean((error / spells) ** 2)
    rates += (np.mean(rates) - rates) * noise / max(np.var(rates), noise)
    since = good.time - np.append(-np.inf, times)[np.searchsorted(times, good.time, side="right")]
    drift = np.mean(rates) * np.where(since < 1.1 * period, since, period / 2)
    for end, spell, rate in zip(times, spells, rates, strict=True):
        within = (good.time >= end - spell) & (good.time < end)
        drift[within] = rate * (good.time[within] - end + spell)
    return Series(good.time, good.values - drift)


def shutter_steps(good: Series, marks: Array, window: float) -> tuple[Array, Array, float]:
    """The time of the first reading after each step, the step's size, and the error of a size."""
    coarse = good.thinned(max(4 * _FEWEST, int(np.ptp(good.time) / _FASTEST)))
    half = int(np.clip(window / coarse.interval, _FEWEST, min(_MOST, len(coarse.time) // 3)))
    sizes, misfits = _steps_before_each(coarse, half)
    error = float(np.percentile(np.abs(sizes[half:-half]), 35)) / 0.454 + 1e-6
    scores = np.abs(sizes) / error
    marked = np.isin(np.arange(len(sizes)), np.searchsorted(coarse.time, marks))
    # A quick bend passes for a step too, but the parabola then fits badly.
    clean = misfits < np.maximum(1.6 * np.percentile(misfits, 25), 0.02 * np.abs(sizes))
    possible = clean & (np.abs(sizes) > _SMALLEST) & (np.abs(sizes) < _LARGEST)
    sign = np.sign(sizes[possible & (scores > np.where(marked, _LIKELY, _CERTAIN))].sum())
    believed = np.flatnonzero(possible & (sign * sizes > 0) & (scores > np.where(marked, _MARKED, _LIKELY)))
    rows: list[int] = []
    for row in believed[np.argsort(-scores[believed])]:
        if all(abs(row - other) > 1.5 * half for other in rows):
            rows.append(row)
    rows += _missed(sorted(rows), np.where(possible, sign * sizes / error, 0))
    found = np.sort(rows).astype(int)
    return coarse.time[found], sizes[found], error


def _missed(rows: list[int], scores: Array) -> list[int]:
    """Within a spell of several periods, the likeliest row near each time at which a step was due."""
    period, missed = np.median(np.diff(rows)) if rows[2:] else np.inf, []
    for first, last in pairwise(rows):
        for due in np.linspace(first, last, round((last - first) / period) + 1)[1:-1]:
            near = np.arange(round(due - period / 4), round(due + period / 4) + 1)
            if scores[near].max() > _MARKED:
                missed.append(int(near[scores[near].argmax()]))
    return missed


def _steps_before_each(series: Series, half: int) -> tuple[Array, Array]:
    """The step and the rms misfit of a parabola with one step, fitted to `half` readings on either side."""
    windows = np.lib.stride_tricks.sliding_window_view
    time, values = windows(series.time, 2 * half), windows(series.values, 2 * half)
    place = (time - time.mean(axis=1, keepdims=True)) / np.ptp(time, axis=1, keepdims=True)
    after = np.broadcast_to(np.arange(2 * half) >= half, place.shape)
    design = np.stack([place**0, place, place**2, after], axis=1)
    normal = design @ design.transpose(0, 2, 1) + 1e-9 * np.eye(4)
    rises = (values - values[:, :1])[..., None]
    terms = np.linalg.solve(normal, design @ rises)
    misfits = np.std(design.transpose(0, 2, 1) @ terms - rises, axis=(1, 2))
    return np.pad(terms[:, -1, 0], (half, half - 1)), np.pad(misfits, (half, half - 1), mode="edge")
