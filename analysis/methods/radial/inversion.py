"""The fit of a tube to its readings."""

from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit, Parameter, best_values, fit_model
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ..assumed import note_priors
from .draught import find_draught
from .input_noise import InputNoise
from .model import Wall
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
    pools: dict[str, int]
    """So many readings of each channel were averaged into one."""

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
    pools = start.pools if start else _pool_sizes(tube, wall)

    def pooled(name: str, values: Array) -> Array:
        size = pools[name]
        return values if size == 1 else values[: len(values) // size * size].reshape(-1, size).mean(axis=1)

    def model(values: Values) -> dict[str, Array]:
        rises = tube.expected(joined(values))
        return {name: pooled(name, rise) + tube.channels[name].zero for name, rise in rises.items()}

    ideal = problem.options.assume_ideal
    measured = {
        name: Series(pooled(name, rise.series.time), pooled(name, rise.series.values) + rise.zero)
        for name, rise in tube.channels.items()
    }
    others = np.zeros(sum(len(series.time) for name, series in measured.items() if name != "surface"))
    note_priors(tube.problem, parameters)
    found = fit_model(
        model,
        parameters,
        measured,
        problem,
        start.fit if start else None,
        guess=lambda: near,
        disturbances=lambda: [np.append(pooled("surface", p), others) for p in noise.patterns()],
        input_noise={"surface": noise.passed_on},
        model_error=FILTER_ERROR if readings.filter else _IDEAL_ERROR if ideal else _MODEL_ERROR,
        least_error=_LEAST_ERROR / (2 if tube.heating else 1),
        rises={} if ideal else dict.fromkeys(measured, float(np.ptp(tube.inner))),
    )
    misfit = found.warnings or (found.curves and not found.summary.valid)
    if misfit and not start and not ideal and (draught := find_draught(model, found)):
        found = found.refused("; also, ".join(filter(None, [found.summary.reason, draught])))
    return TubeFit(found, joined, pools)


def _pool_sizes(tube: Tube, wall: Wall) -> dict[str, int]:
    """Readings are averaged where the model passes on an input's noise: the inner sensor's through a quick
    wall, and the resistor's to the bore. Point by point, it would fit better merely by smoothing that noise.
    """
    sizes, quick = dict.fromkeys(tube.channels, 1), _QUICK * tube.readings.heated.series.interval
    spans = {"surface": (quick, _FEWEST_POOLS)} if wall.response_time <= quick else {}
    if tube.heating:
        spans["inner"] = _QUICK * tube.heating.smoothing, _FEWEST_POOLS // 3
    for name, (span, fewest) in spans.items():
        series = tube.channels[name].series
        sizes[name] = max(min(len(series.time) // fewest, int(span / series.interval)), 1)
    return sizes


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
