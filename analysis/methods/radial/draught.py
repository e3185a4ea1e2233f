"""Whether a misfit is a draught that set in during the run. A fit would take most of one for other things."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...fitting.least_squares import Fit, Model
from ...inputs.measurements import Array

_ONSETS, _SPANS = 24, 16
_TRIAL = 0.1
_CLEAR = 4.5
_WEAKEST, _STRONGEST = 0.06, 0.5
"""A stronger one is a gross misfit anyway. Short of that, such a figure comes of the last few readings."""


class _Draught(NamedTuple):
    score: float
    """Its size, in standard errors."""
    share: float
    """By which it raised `h`."""
    onset: float


def find_draught(model: Model, found: Fit) -> str | None:
    """Why the fit is not valid, if it is for a draught."""
    score, share, onset = _likeliest(model, found)
    if score < _CLEAR or not _WEAKEST < share < _STRONGEST:
        return None
    return (
        f"the face's loss rises by {100 * share:.0f} % or more at about {onset:.0f} s; "
        "look for a draught, or a sensor that has moved"
    )


def _likeliest(model: Model, found: Fit) -> _Draught:
    """By linear regression of the slow residuals, with every fitted value free to follow."""
    assert found.weights is not None and found.sensitivities is not None, "a fit that has curves has these"
    values, slow = found.named(), _slow_part(found, found.weights)
    priors = [(i, p.prior, p.log) for i, p in enumerate(found.parameters) if p.prior]
    held = np.zeros((len(priors), len(found.parameters)))
    for row, (column, prior, log) in enumerate(priors):
        held[row, column] = 1 / (prior.std * (found.values[column] if log else 1))
    basis = np.linalg.qr(np.vstack([slow(found.sensitivities), held]))[0]

    def unexplained(pattern: Array) -> Array:
        padded = np.pad(slow(pattern), (0, len(priors)))
        return np.asarray(padded - basis @ (basis.T @ padded))

    def stacked(readings: Mapping[str, Array]) -> Array:
        return np.concatenate([readings[curve.name] for curve in found.curves])

    calm = stacked(model(values))
    left = unexplained(stacked({curve.name: curve.measured for curve in found.curves}) - calm)
    draughts = []
    for onset in np.linspace(0, found.curves[0].time[-1], _ONSETS + 2)[1:-1].tolist():
        pattern = unexplained(stacked(model(values | {"draught": _TRIAL, "draught_from": onset})) - calm)
        size = float(pattern @ left / (pattern @ pattern))
        scatter = np.linalg.norm(left - size * pattern) / np.sqrt(_SPANS)
        draughts.append(_Draught(float(abs(size) * np.linalg.norm(pattern) / scatter), size * _TRIAL, onset))
    return max(draughts)


def _slow_part(found: Fit, weights: Array) -> Callable[[Array], Array]:
    """Weighs the rows of residuals, and sums them over a few spans of each channel."""
    counts = [len(curve.time) for curve in found.curves]
    spans = np.concatenate(
        [n * _SPANS + np.arange(count) * _SPANS // count for n, count in enumerate(counts)]
    )
    member = spans == np.unique(spans)[:, None]
    matrix = member * np.repeat(weights, counts) / np.sqrt(member.sum(axis=1, keepdims=True))
    return lambda rows: np.asarray(matrix @ rows)
