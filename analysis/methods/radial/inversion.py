"""The fit of a tube to its readings."""

from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit, Parameter, best_values, fit_model
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from .draught import find_draught
from .input_noise import InputNoise
from .model import Wall
from .readings import Readings
from .shared_errors import SharedErrors
from .tube import Tube, Values, gain
from .unknowns import unknowns

FILTER_ERROR = 0.02
"""The `model_error` of a wall filter, which is only a sketch of the heat's way from the resistor."""
_MODEL_ERROR, _IDEAL_ERROR = 0.008, 0.002
_LEAST_ERROR = 0.002
"""Halved with the power, whose priors are centred on what is usual."""
_QUICK = 10
"""In intervals between the inner sensor's readings."""
_FEWEST_POOLS = 60


@dataclass(frozen=True)
class TubeFit:
    fit: Fit
    joined: SharedErrors
    pool: int
    """So many readings of the surface were averaged into one."""

    @property
    def values(self) -> Values:
        """Of every unknown, held or fitted."""
        return self.joined(self.fit.named())


def fit_tube(tube: Tube, start: TubeFit | None = None) -> TubeFit:
    problem, readings, parameters = tube.problem, tube.readings, unknowns(tube)
    joined = SharedErrors(parameters, problem.known.shared_errors)
    near = start.fit.named() if start else _first_guess(tube, {p.name: p.start for p in parameters})
    wall = tube.wall(near)
    noise = InputNoise(readings, wall, gain(near), near["inner_lag"])
    pool = start.pool if start else _pool_size(readings, wall)

    def pooled(values: Array) -> Array:
        return values if pool < 2 else values[: len(values) // pool * pool].reshape(-1, pool).mean(axis=1)

    def model(values: Values) -> dict[str, Array]:
        rises = tube.expected(joined(values))
        return {name: pooled(rise) + tube.channels[name].zero for name, rise in rises.items()}

    ideal = problem.options.assume_ideal
    measured = {
        name: Series(pooled(rise.series.time), pooled(rise.series.values) + rise.zero)
        for name, rise in tube.channels.items()
    }
    others = np.zeros(sum(len(series.time) for name, series in measured.items() if name != "surface"))
    found = fit_model(
        model,
        parameters,
        measured,
        problem,
        start.fit if start else None,
        guess=lambda: near,
        disturbances=lambda: [np.append(pooled(pattern), others) for pattern in noise.patterns()],
        input_noise={"surface": noise.passed_on},
        model_error=FILTER_ERROR if readings.filter else _IDEAL_ERROR if ideal else _MODEL_ERROR,
        least_error=_LEAST_ERROR / (2 if tube.heating else 1),
        rises={} if ideal else dict.fromkeys(measured, float(np.ptp(tube.inner))),
    )
    misfit = found.warnings or (found.curves and not found.summary.valid)
    if misfit and not start and not ideal and (draught := find_draught(model, found)):
        found = found.refused("; also, ".join(filter(None, [found.summary.reason, draught])))
    return TubeFit(found, joined, pool)


def _pool_size(readings: Readings, wall: Wall) -> int:
    """Readings are averaged where the wall is quick enough to pass on the inner sensor's noise.

    Point by point, a slower wall would then fit better merely by smoothing that noise.
    """
    surface, interval = readings.surface.series, readings.heated.series.interval
    if wall.response_time > _QUICK * interval:
        return 1
    return min(len(surface.time) // _FEWEST_POOLS, int(_QUICK * interval / surface.interval))


def _first_guess(tube: Tube, usual: Values) -> Values:
    """With no guess: scan the diffusion time, taking the Biot number from each curve's best amplitude."""
    readings = tube.readings.thinned(200)
    heated, measured = readings.heated.series, readings.surface.series
    if np.abs(heated.values).max() <= 5 * np.median(np.abs(np.diff(heated.values))):
        raise UnusableError("the inner wall was not heated")
    coarse = Tube(tube.problem, replace(readings, power=None, whole=None))

    def residuals(numbers: Array) -> Array:
        return coarse.surface(tube.scaled(usual, *numbers), measured.time) - measured.values

    candidates = []
    for diffusion_time in np.ptp(heated.time) * np.geomspace(1e-3, 30, 10):
        curve = residuals(np.array([1.0, diffusion_time])) + measured.values
        share = np.clip(curve @ measured.values / (curve @ curve) / 2, 0.02, 0.98)
        cost = np.sum((2 * share * curve - measured.values) ** 2)
        candidates.append((cost, 1 / share - 1, diffusion_time))
    _, biot, best_time = min(candidates)
    numbers = [
        Parameter("biot", "", float(biot), 1e-3, 100, log=True),
        Parameter("time", "s", float(best_time), log=True),
    ]
    return tube.scaled(usual, *best_values(residuals, numbers))
