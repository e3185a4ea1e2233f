"""The search for the least squares of several channels, each weighted by its own scatter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..inputs.measurements import Array
from .parameters import Coordinates
from .residuals import Channel

Function: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Solution:
    """Where a search ended. The residuals are weighted, and the Jacobian is theirs by coordinate."""

    point: Array
    weights: Array
    """One for each channel."""
    residuals: Array
    jacobian: Array
    converged: bool


@dataclass(frozen=True)
class Optimizer:
    """Raises `FloatingPointError` where the model is not finite."""

    residuals: Function
    coordinates: Coordinates
    channels: Sequence[Channel] = ()
    jacobian: Function | None = None

    def by_row(self, weights: Array) -> Array:
        return (
            weights if len(weights) == 1 else np.repeat(weights, [len(c.series.time) for c in self.channels])
        )

    def solve(self) -> Solution:
        solution = self.descend(self.coordinates.start, np.ones(len(self.channels)))
        least = 1e-6 * max(channel.span for channel in self.channels) or 1.0
        for _ in range(3):
            rms = np.array([np.sqrt(np.mean(solution.residuals[c.rows] ** 2)) for c in self.channels])
            weights = 1 / np.maximum(rms / solution.weights, least)
            change = weights / solution.weights
            if np.ptp(np.log(change)) < 0.02:  # all the weights change alike, which moves nothing
                rows = self.by_row(change)
                residuals, jacobian = rows * solution.residuals, rows[:, None] * solution.jacobian
                return replace(solution, weights=weights, residuals=residuals, jacobian=jacobian)
            solution = self.descend(solution.point, weights)
        return solution

    def descend(self, point: Array, weights: Array) -> Solution:
        """By a trust region, which within bounds does what Levenberg-Marquardt does without."""
        from scipy.optimize import least_squares

        rows, latest = self.by_row(weights), dict[bytes, Array]()

        def weighted(point: Array) -> Array:
            if point.tobytes() not in latest:
                latest.clear()
                latest[point.tobytes()] = rows * self.residuals(self.coordinates.values(point))
            return latest[point.tobytes()]

        def slopes(point: Array) -> Array:
            if self.jacobian is None:
                return _finite(self.coordinates.differences(weighted, point))
            natural = self.jacobian(self.coordinates.values(point))
            return _finite(rows[:, None] * natural * self.coordinates.slopes(point))

        _finite(weighted(point))
        found = least_squares(
            weighted, point, slopes, self.coordinates.bounds, ftol=1e-8, xtol=1e-7, gtol=1e-12, max_nfev=150
        )
        return Solution(found.x, weights, found.fun, found.jac, found.status > 0)

    def refine(self, weights: Array, sensitivities: Array) -> Solution:
        """From the answer to nearly the same problem, by Gauss-Newton steps that keep its Jacobian."""
        rows, point = self.by_row(weights), np.ones(sensitivities.shape[1])
        jacobian = rows[:, None] * sensitivities * self.coordinates.slopes(point)
        influence, (lower, upper) = self.coordinates.influence(jacobian)[0], self.coordinates.bounds
        moves: list[float] = []
        while len(moves) < 8 and (lower <= point).all() and (point <= upper).all():
            residuals = _finite(rows * self.residuals(self.coordinates.values(point)))
            step = -residuals @ influence
            point, change = point + step, jacobian @ step
            moves.append(float(np.linalg.norm(change)))
            if len(moves) > 1 and moves[-1] <= 1e-3 * moves[0] + 1e-3:
                return Solution(point, weights, residuals + change, jacobian, True)
        return self.descend(self.coordinates.start, weights)


def _finite(values: Array) -> Array:
    if not np.isfinite(np.sum(values**2)):
        raise FloatingPointError
    return values
