"""Two bounded least-squares searches that are sparing with evaluations, each of which is a 3-D solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import lsq_linear

from ...inputs.measurements import Array

_NEGLIGIBLE = 0.5
"""A fall in the sum of squares that is not worth another step: less than one standard deviation."""


@dataclass(frozen=True)
class LeastSquares:
    residuals: Callable[[Array], Array]
    """In standard deviations of the noise."""
    slopes: Callable[[Array, Array], Array]
    """Indexed [parameter, residual], from a point and its residuals."""
    start: Array
    lower: Array
    upper: Array
    discrepancy: float = 0.0
    """The sum of squares that the noise alone would leave."""


@dataclass(frozen=True)
class Minimum:
    point: Array
    residuals: Array
    slopes: Array
    iterations: int

    def step(self, lower: Array, upper: Array, damping: float = 0.0) -> Array:
        """To the minimum of the linearised problem, within the bounds."""
        scale = _sizes(self.slopes)
        normal = self.slopes @ self.slopes.T / np.outer(scale, scale) + (damping + 1e-10) * np.eye(len(scale))
        root = np.linalg.cholesky(normal)
        target = np.linalg.solve(root, -self.slopes @ self.residuals / scale)
        bounds = (lower - self.point) * scale, (upper - self.point) * scale
        return np.asarray(lsq_linear(root.T, target, bounds, method="bvls").x / scale)


Minimizer: TypeAlias = Callable[[LeastSquares], Minimum]


def _sizes(slopes: Array) -> Array:
    return np.asarray(np.linalg.norm(slopes, axis=1) + 1e-12)


def _worth(before: Array, after: Array, problem: LeastSquares) -> bool:
    """Whether a step gains more than the noise, and the misfit that is left, make meaningful."""
    left = float(after @ after)
    return float(before @ before) - left > _NEGLIGIBLE + 1e-3 * max(left - problem.discrepancy, 0)


def levenberg_marquardt(problem: LeastSquares) -> Minimum:
    point = np.clip(problem.start, problem.lower, problem.upper)
    residuals, damping = problem.residuals(point), 1e-5
    for iteration in range(1, 16):
        here = Minimum(point, residuals, problem.slopes(point, residuals), iteration)
        while True:
            step = here.step(problem.lower, problem.upper, damping)
            if not _worth(residuals, residuals + step @ here.slopes, problem):
                return here
            trial = problem.residuals(point + step)
            if trial @ trial < residuals @ residuals:
                break
            damping = max(10 * damping, 1e-2)
        gained = _worth(residuals, trial, problem)
        point, residuals, damping = point + step, trial, damping / 10
        if not gained:
            break
    return Minimum(point, residuals, here.slopes, iteration)


def conjugate_gradient(problem: LeastSquares) -> Minimum:
    """Fletcher and Reeves's directions, with a linearised step and the discrepancy principle's stop."""
    point = np.clip(problem.start, problem.lower, problem.upper)
    residuals = problem.residuals(point)
    slopes = problem.slopes(point, residuals)
    scale, direction, previous, stalls = _sizes(slopes), np.zeros(len(point)), np.inf, 0
    iteration = 0
    # The noise's own sum of squares varies by more than a faint flaw's whole share of it.
    enough = problem.discrepancy - 6 * np.sqrt(2 * problem.discrepancy)
    while residuals @ residuals > enough and stalls < 3 and iteration < 60:
        iteration += 1
        gradient = slopes @ residuals / scale
        gradient[np.where(gradient > 0, point <= problem.lower, point >= problem.upper)] = 0
        direction = gradient / scale + gradient @ gradient / previous * direction
        change = direction @ slopes
        length = change @ residuals / (change @ change + 1e-30)
        for share in (1, 1 / 4, 1 / 16, 0):
            reached = np.clip(point - share * length * direction, problem.lower, problem.upper)
            trial = problem.residuals(reached)
            if trial @ trial <= residuals @ residuals:
                break
        # A step that gains nothing restarts the directions from the steepest one.
        stalls = 0 if _worth(residuals, trial, problem) else stalls + 1
        previous = np.inf if stalls else float(gradient @ gradient)
        point, residuals = reached, trial
        slopes = problem.slopes(point, residuals)
    return Minimum(point, residuals, slopes, iteration)


MINIMIZERS: dict[str, Minimizer] = {
    "levenberg-marquardt": levenberg_marquardt,
    "conjugate-gradient": conjugate_gradient,
}
