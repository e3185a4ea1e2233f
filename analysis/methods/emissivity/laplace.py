"""From a transfer function to its response in time, by the trapezoidal rule on a hyperbola.

The contour is that of Weideman and Trefethen (Math. Comp. 76, 2007), and serves four decades of time at once.
The response is `(matrix @ transfer).real`, where the matrix depends on the signal and the times alone.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...inputs.measurements import Array, Series

Complex: TypeAlias = NDArray[np.complex128]

_DECADES, _NODES, _ANGLE = 4, 36, 0.9


class Contour:
    """For times up to `longest` after a signal begins. A transfer function is wanted at each `s`."""

    def __init__(self, longest: float) -> None:
        self._shortest, rest = longest / 10**_DECADES, 4 * _ANGLE - np.pi
        reach = np.arccosh(((np.pi - 2 * _ANGLE) * 10**_DECADES + rest) / (rest * np.sin(_ANGLE)))
        step, size = reach / _NODES, np.pi * rest / reach * _NODES / longest
        angles = 1j * step * (np.arange(_NODES) + 0.5) - _ANGLE
        self.s: Complex = size * (1 + np.sin(angles))
        self._weights: Complex = step * size / np.pi * np.cos(angles) / self.s

    def step(self, time: Array) -> Complex:
        """For a unit step at time zero."""
        growth = np.exp(np.outer(np.maximum(time, self._shortest), self.s))
        return np.asarray(np.clip(time / self._shortest, 0, 1)[:, None] * growth * self._weights)

    def signal(self, even: Series, time: Array) -> Complex:
        """For a signal that is zero before its evenly spaced samples, and linear between them."""
        interval, count = even.time[1] - even.time[0], len(even.time)
        exponents = self.s * interval
        kept, added = np.exp(exponents), np.outer(np.diff(even.values), np.expm1(exponents) / exponents)
        states = np.vstack([even.values[0] * kept, added])
        states[1] += states[0]  # the first step shows after one interval
        states[0], reach = 0, 1
        while reach < count:  # the recurrence y[n] = kept · y[n − 1] + added[n], by doubling
            states[reach:] += kept * states[:-reach]
            kept, reach = kept**2, 2 * reach
        place = np.clip((time - even.time[0]) / interval, 0, count - 1)
        before = np.minimum(place.astype(int), count - 2)
        share = (place - before)[:, None]
        return np.asarray(((1 - share) * states[before] + share * states[before + 1]) * self._weights)
