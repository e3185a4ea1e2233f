"""The fit of the wall's two unknowns to the surface temperature."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..fitting import Fit, Function, Parameter, best_values, fit, unfitted
from ..measurements import Array, Series
from ..method import Problem
from .crank_nicolson import crank_nicolson
from .doubts import disturbances, passed_on
from .rises import Rises, Unusable
from .settings import RadialKnown, RadialOptions, RadialSpecimen
from .wall import Excitation, Wall

RadialProblem: TypeAlias = Problem[RadialSpecimen, RadialKnown, RadialOptions]

_PARAMETERS = {
    "k": Parameter("k", "W/m/K", 1.0, 1e-4, 1e4, log=True),
    "h": Parameter("h", "W/m^2/K", 10.0, 1e-2, 1e5, log=True),
    "rho_cp": Parameter("rho_cp", "J/m^3/K", 1e6, 1e2, 1e10, log=True),
}
_FEWEST_POINTS = 10


@dataclass(frozen=True)
class Tube:
    """A problem's wall, as a function of its unknowns: `k` or `h`, then `rho_cp`."""

    problem: RadialProblem

    def parameters(self, start: Array | None = None) -> list[Parameter]:
        parameters = [_PARAMETERS[self.problem.options.fitted], _PARAMETERS["rho_cp"]]
        return (
            parameters
            if start is None
            else [replace(p, start=s) for p, s in zip(parameters, start, strict=True)]
        )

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

    def residuals(self, rises: Rises, solve: Callable[[Wall, Excitation], Array] = Wall.surface) -> Function:
        excitation, surface = rises.excitation(), rises.surface.series
        rows, gain = np.searchsorted(excitation.time, surface.time), self.problem.known.surface_gain
        return lambda values: gain * solve(self.wall(values), excitation)[rows] - surface.values


def fit_wall(tube: Tube, rises: Rises, start: Fit | None) -> Fit:
    problem, surface = tube.problem, rises.surface.series
    if min(len(surface.time), len(rises.heated.series.time)) < _FEWEST_POINTS:
        return unfitted(
            tube.parameters(), f"too few data: the fit needs {_FEWEST_POINTS} readings of each face"
        )
    near = start.values if start is not None else _first_fit(tube, rises)
    wall, gain = tube.wall(near), problem.known.surface_gain
    return fit(
        tube.residuals(rises, Wall.surface if problem.options.solver == "modal" else crank_nicolson),
        tube.parameters(near),
        {"surface": Series(surface.time, surface.values + rises.surface.zero)},
        start=start,
        disturbances=[*problem.leeway, *disturbances(rises, wall, gain)],
        input_noise={"surface": passed_on(rises, wall, gain)},
        model_error=problem.options.model_error,
    )


def _first_fit(tube: Tube, rises: Rises) -> Array:
    """With no guess: scan the diffusion time, taking the Biot number from each curve's best amplitude."""
    rises = rises.thinned(200)
    heated, measured = rises.heated.series, rises.surface.series.values
    if np.abs(heated.values).max() <= 5 * np.median(np.abs(np.diff(heated.values))):
        raise Unusable("the inner wall was not heated")
    residuals, candidates = tube.residuals(rises), []
    for diffusion_time in np.ptp(heated.time) * np.geomspace(1e-3, 30, 10):
        curve = residuals(tube.values(1.0, diffusion_time)) + measured
        share = np.clip(curve @ measured / (curve @ curve) / 2, 0.02, 0.98)
        cost = np.sum((2 * share * curve - measured) ** 2)
        candidates.append((cost, 1 / share - 1, diffusion_time))
    _, biot, best_time = min(candidates)
    return best_values(residuals, tube.parameters(tube.values(float(biot), float(best_time))))
