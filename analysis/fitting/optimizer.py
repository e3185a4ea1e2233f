"""The search for the least squares of several channels, each weighted by its own scatter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..inputs.measurements import Array
from .noise import estimate_noise
from .parameters import Coordinates
from .residuals import Channel, unexplained

Function: TypeAlias = Callable[[Array], Array]
_FIRST_SCATTER = 0.003  # of the rise


@dataclass(frozen=True)
class Solution:
    """Where a search ended. The weighted residuals end with the priors'. The Jacobian is by coordinate."""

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

    @property
    def _tempered(self) -> bool:
        return bool(self.coordinates.priors) or any(channel.least_error for channel in self.channels)

    def solve(self) -> Solution:
        least = 1e-6 * max(channel.span for channel in self.channels) or 1.0
        weights = np.ones(len(self.channels))
        if self._tempered:
            weights /= np.maximum(
                [np.hypot(_FIRST_SCATTER * c.rise, c.slow_scatter(np.zeros_like, 1)) for c in self.channels],
                least,
            )
        solution = self.descend(self.coordinates.start, weights)
        for _ in range(3):
            weights = 1 / np.maximum(self._scatters(solution), least)
            change = np.log(weights / solution.weights)
            if self._tempered and np.abs(change).max() < 0.15:
                break
            if (
                not self._tempered and np.ptp(change) < 0.02
            ):  # all the weights change alike, which moves nothing
                rows = self.by_row(np.exp(change))
                residuals, jacobian = rows * solution.residuals, rows[:, None] * solution.jacobian
                return replace(solution, weights=weights, residuals=residuals, jacobian=jacobian)
            solution = self.descend(solution.point, weights)
        return solution

    def _scatters(self, solution: Solution) -> list[float]:
        """Against a prior, a thousand readings that err together must not count as a thousand."""
        pairs = list(zip(self.channels, solution.weights, strict=True))
        if not self._tempered:
            return [np.sqrt(np.mean(solution.residuals[c.rows] ** 2)) / weight for c, weight in pairs]
        left, basis = unexplained(
            solution.residuals, solution.jacobian, np.empty((len(solution.residuals), 0))
        )
        return [
            c.slow_scatter(estimate_noise(left[c.rows], basis[c.rows], c.passed_on(w)).spectrum, w)
            for c, w in pairs
        ]

    def descend(self, point: Array, weights: Array) -> Solution:
        """By a trust region, which within bounds does what Levenberg-Marquardt does without."""
        from scipy.optimize import least_squares

        rows, latest = self.by_row(weights), dict[bytes, Array]()

        def weighted(point: Array) -> Array:
            if point.tobytes() not in latest:
                latest.clear()
                latest[point.tobytes()] = self._weighted(rows, point)
            return latest[point.tobytes()]

        def slopes(point: Array) -> Array:
            if self.jacobian is None:
                return _finite(self.coordinates.differences(weighted, point))
            natural = self.jacobian(self.coordinates.values(point))
            return _finite(self._by_coordinate(rows, natural, point))

        _finite(weighted(point))
        found = least_squares(
            weighted,
            point,
            slopes,
            self.coordinates.bounds,
            ftol=3e-4 if self._tempered else 1e-8,
            xtol=1e-7,
            gtol=1e-12,
            max_nfev=150,
        )
        return Solution(found.x, weights, found.fun, found.jac, found.status > 0)

    def refine(self, weights: Array, sensitivities: Array) -> Solution:
        """From the answer to nearly the same problem, by Gauss-Newton steps that keep its Jacobian."""
        rows, point = self.by_row(weights), np.ones(sensitivities.shape[1])
        jacobian = self._by_coordinate(rows, sensitivities, point)
        lower, upper = self.coordinates.bounds
        # A parameter with a prior may rest on its bound, and then stays there.
        free = [
            not (p.prior and near)
            for p, near in zip(self.coordinates.parameters, self.coordinates.near_bound(point), strict=True)
        ]
        influence = self.coordinates.influence(jacobian * free)[0] * free
        moves: list[float] = []
        while len(moves) < 8 and (lower <= point).all() and (point <= upper).all():
            residuals = _finite(self._weighted(rows, point))
            step = -residuals @ influence
            point, change = point + step, jacobian @ step
            moves.append(float(np.linalg.norm(change)))
            if len(moves) > 1 and moves[-1] <= 1e-3 * moves[0] + 1e-3:
                return Solution(point, weights, residuals + change, jacobian, True)
        return self.descend(self.coordinates.start, weights)

    def _weighted(self, rows: Array, point: Array) -> Array:
        return np.append(
            rows * self.residuals(self.coordinates.values(point)), self.coordinates.departures(point)
        )

    def _by_coordinate(self, rows: Array, natural: Array, point: Array) -> Array:
        return np.vstack(
            [rows[:, None] * natural * self.coordinates.slopes(point), self.coordinates.prior_jacobian]
        )


def _finite(values: Array) -> Array:
    if not np.isfinite(np.sum(values**2)):
        raise FloatingPointError
    return values
