"""Finds a draught that set in, or died down, while a specimen was heated.

A fit with many priors takes up most of such a change, and leaves residuals that look harmless. So the
change is tried as one more parameter, at each of several times.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from ..fitting.fit_result import Fit
from ..inputs.measurements import Array

Draught: TypeAlias = Callable[[Mapping[str, float], float], Array]
"""From the values and a time: how the channels, end to end, would change if `h` doubled then."""

_ONSETS = np.linspace(0.25, 0.9, 14)
"""As shares of the heating. An earlier change cannot be told from an `h` that grows with the rise."""
_CERTAIN = 2.5  # standard errors, which the misfit itself has already widened
_STRONG = 0.08  # of h


def refused_for_a_draught(found: Fit, draught: Draught) -> Fit:
    """The same fit, not valid if a strong change of `h` explains its residuals."""
    if found.weights is None or found.sensitivities is None:
        return found
    rows = np.repeat(found.weights, [len(curve.time) for curve in found.curves])
    misses = rows * np.concatenate([curve.measured - curve.fitted for curve in found.curves])
    sizes = np.array([p.size(value) for p, value in zip(found.parameters, found.values, strict=True)])
    priors = [(1 / p.prior.std if p.log else 1.0) if p.prior else 0.0 for p in found.parameters]
    basis = np.linalg.qr(np.vstack([rows[:, None] * found.sensitivities * sizes, np.diag(priors)]))[0]
    onsets = _ONSETS * max(curve.time[-1] for curve in found.curves)
    patterns = rows * np.array([draught(found.named(), onset) for onset in onsets.tolist()])
    visible = np.sum(patterns**2, axis=1) - np.sum((patterns @ basis[: len(rows)]) ** 2, axis=1)
    changes = patterns @ misses / np.maximum(visible, 1e-9)
    best = int(np.argmax(gains := changes**2 * visible))
    # Another reason stands, unless the draught explains most of what is left.
    needed = max(_CERTAIN**2, 0.0 if found.summary.valid else misses @ misses / 2)
    if not (gains[best] > needed and abs(changes[best]) > _STRONG):
        return found
    return found.refused(
        f"the residuals show a change of h by {changes[best]:+.0%} at about {onsets[best]:.0f} s; "
        "shield the specimen from draughts, and run again"
    )
