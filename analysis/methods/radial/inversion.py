"""The fit of the wall's two unknowns to the surface temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...fitting.least_squares import Fit, Parameter, best_values, fit
from ...fitting.optimizer import Function
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ...method import Problem
from .crank_nicolson import crank_nicolson
from .input_noise import InputNoise
from .model import Excitation, Wall
from .readings import Readings
from .settings import RadialKnown, RadialOptions, RadialSpecimen

RadialProblem: TypeAlias = Problem[RadialSpecimen, RadialKnown, RadialOptions]

_PARAMETERS = {
    "k": Parameter("k", "W/m/K", 1.0, 1e-4, 1e4, log=True),
    "h": Parameter("h", "W/m^2/K", 10.0, 1e-2, 1e5, log=True),
    "rho_cp": Parameter("rho_cp", "J/m^3/K", 1e6, 1e2, 1e10, log=True),
    "zero": Parameter("zero", "K", 0.0, essential=False),
}
FILTER_ERROR = 0.02
"""The `model_error` of a wall filter, which is only a sketch of the heat's way from the resistor."""
_QUICK = 10
"""In intervals between the inner sensor's readings."""
_FEWEST_POOLS = 60


@dataclass(frozen=True)
class Tube:
    """A wall as a function of the unknowns: `k` or `h`, `rho_cp` and, on a baseline, the surface's zero."""

    problem: RadialProblem

    def parameters(self, start: Sequence[float] | Array = (1.0, 1e6)) -> list[Parameter]:
        """As many as `start` has values."""
        names = (self.problem.options.fitted, "rho_cp", "zero")
        return [replace(_PARAMETERS[name], start=value) for name, value in zip(names, start, strict=False)]

    def wall(self, values: Array) -> Wall:
        specimen, known = self.problem.specimen, self.problem.known
        k, h = (values[0], known.h) if self.problem.options.fitted == "k" else (known.k, values[0])
        assert k is not None and h is not None, "Radial.check asks for the one that is not fitted"
        outer = specimen.outer_diameter / 2
        return Wall(outer - specimen.wall_thickness, outer, k, values[1], h)

    def values(self, biot: float, diffusion_time: float) -> Array:
        """The unknowns that give the two numbers on which alone the temperatures depend."""
        ratio = self.wall(np.ones(2)).biot / biot
        first = ratio if self.problem.options.fitted == "k" else 1 / ratio
        k = self.wall(np.array([first, 1.0])).k
        return np.array([first, k * diffusion_time / self.problem.specimen.wall_thickness**2])

    def residuals(
        self, readings: Readings, solve: Callable[[Wall, Excitation], Array] = Wall.surface
    ) -> Function:
        excitation, surface = readings.excitation(), readings.surface.series
        rows, gain = np.searchsorted(excitation.time, surface.time), self.problem.known.surface_gain
        return lambda values: (
            gain * solve(self.wall(values), excitation)[rows] + sum(values[2:]) - surface.values
        )


def fit_wall(tube: Tube, readings: Readings, start: Fit | None) -> Fit:
    problem, surface = tube.problem, readings.surface.series
    near = (
        start.values
        if start
        else np.append(_first_fit(tube, readings), [0.0] if readings.on_baseline else [])
    )
    wall = tube.wall(near)
    noise, pooled = InputNoise(readings, wall, problem.known.surface_gain), _pooling(readings, wall)
    residuals = tube.residuals(
        readings, Wall.surface if problem.options.solver == "modal" else crank_nicolson
    )
    return fit(
        lambda values: pooled(residuals(values)),
        tube.parameters(near),
        {"surface": Series(pooled(surface.time), pooled(surface.values) + readings.surface.zero)},
        start=start,
        disturbances=[] if start else [*problem.leeway, *map(pooled, noise.patterns())],
        input_noise={"surface": noise.passed_on},
        model_error=problem.options.model_error or (FILTER_ERROR if readings.filter else 0.002),
    )


def _pooling(readings: Readings, wall: Wall) -> Function:
    """Means of neighbouring readings, where the wall is quick enough to pass on the inner sensor's noise.

    Point by point, a slower wall would then fit better merely by smoothing that noise.
    """
    surface, interval = readings.surface.series, readings.heated.series.interval
    size = min(len(surface.time) // _FEWEST_POOLS, int(_QUICK * interval / surface.interval))
    if size < 2 or wall.response_time > _QUICK * interval:
        return lambda values: values
    return lambda values: values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def _first_fit(tube: Tube, readings: Readings) -> Array:
    """With no guess: scan the diffusion time, taking the Biot number from each curve's best amplitude."""
    readings = readings.thinned(200)
    heated, measured = readings.heated.series, readings.surface.series.values
    if np.abs(heated.values).max() <= 5 * np.median(np.abs(np.diff(heated.values))):
        raise UnusableError("the inner wall was not heated")
    residuals, candidates = tube.residuals(readings), []
    for diffusion_time in np.ptp(heated.time) * np.geomspace(1e-3, 30, 10):
        curve = residuals(tube.values(1.0, diffusion_time)) + measured
        share = np.clip(curve @ measured / (curve @ curve) / 2, 0.02, 0.98)
        cost = np.sum((2 * share * curve - measured) ** 2)
        candidates.append((cost, 1 / share - 1, diffusion_time))
    _, biot, best_time = min(candidates)
    return best_values(residuals, tube.parameters(tube.values(float(biot), float(best_time))))
