"""The results, each with its budget."""

from collections.abc import Mapping

import numpy as np

from ...imaging.pixels import Mask
from ...inputs.measurements import Array
from ...result import Contribution, Estimate, combined
from .fit import MapFit
from .flaws import summarise
from .map_errors import MapErrors
from .settings import FLAW_UNITS, UNITS, InterfaceProblem
from .state import State

_GRID_ERROR = 0.002  # of a conductance, whatever the noise
_RINGING = 0.025
_VIEW = 0.005  # of the longer side; a view that is turned by 0.5° or tilted by 1 % moves a place so far
_DEEPEST = 4.0  # in log conductance
_NOT_FITTED = "fit", "model", "camera.view"
_GAP = 1 / 3  # of the gap between the passes; the second mends most of the first one's blur


def estimates_of(
    problem: InterfaceProblem, found: MapFit, errors: MapErrors, zones: list[Mask]
) -> tuple[dict[str, Estimate], list[dict[str, Estimate]]]:
    """Of the whole interface, and of each flaw."""
    best, sources = found.state.field.log_conductance, list(found.state.unknowns.free)
    summary = summarise(problem, best, zones)
    groups = [summary.whole, *summary.flaws]
    values = np.array([value for group in groups for value in group.values()])

    def changes(maps: Array) -> Array:
        """Of the results, indexed [map, result]."""
        summaries = (summarise(problem, best + each, zones) for each in maps)
        found = [[v for group in (s.whole, *s.flaws) for v in group.values()] for s in summaries]
        return np.asarray(found - values)

    def variance(maps: Array) -> Array:
        return np.asarray(np.mean(changes(np.concatenate([maps, -maps])) ** 2, axis=0))

    scatter = variance(errors.draws)
    parts = {source: np.mean(changes(draws) ** 2, axis=0) for source, draws in errors.patterns.items()}
    # The patterns' parts come from few draws, and cannot be more than the whole.
    excess = np.maximum(1, sum(parts.values()) / (scatter + 1e-300))
    parts = {source: part / excess for source, part in parts.items()}
    parts["fit"] = np.maximum(scatter - sum(parts.values()), 0)
    slopes = (changes(errors.directions) - changes(-errors.directions)) / 2
    parts["fit"] += np.maximum(np.sum(slopes * (errors.scatter @ slopes), axis=0), 0)
    for source, shift in zip(sources, errors.loadings @ slopes, strict=True):
        parts[source] = parts.get(source, 0) + shift**2
    parts["model"] = (_GAP * changes((found.first_pass - best)[None])[0]) ** 2
    sound = float(np.exp(np.median(best)))
    parts["model"] += np.array([_model_error(name, group, sound) for group in groups for name in group]) ** 2

    side = max(problem.specimen.length, problem.specimen.width) * (not problem.options.assume_ideal)
    places = np.array([name in ("x", "y") for group in groups for name in group])
    parts["camera.view"] = places * (_VIEW * side) ** 2

    variances = iter(np.transpose(list(parts.values())))
    whole, *flaws = (
        {
            name: _estimate(value, (UNITS | FLAW_UNITS)[name], dict(zip(parts, next(variances), strict=True)))
            for name, value in group.items()
        }
        for group in groups
    )
    return whole | {"flux": _flux(found.state)}, flaws


def _model_error(name: str, group: Mapping[str, float], sound: float) -> float:
    """Behind a sharp edge, a smooth map dips too far and spreads too wide: the more, the deeper the flaw."""
    value = group[name]
    ringing = _RINGING * float(np.clip(np.log(sound / group["min_conductance"]), 0, _DEEPEST))
    if name.endswith("area"):
        return 2 * ringing * value
    if name == "min_conductance":
        return ringing * (sound - value) + _GRID_ERROR * value
    return _GRID_ERROR * value if name == "mean_conductance" else 0.0


def _estimate(value: float, unit: str, variances: Mapping[str, float]) -> Estimate:
    lines = [
        Contribution(source=source, std=np.sqrt(variance), share=None, fitted=source not in _NOT_FITTED)
        for source, variance in variances.items()
    ]
    return combined(value, unit, lines)


def _flux(state: State) -> Estimate:
    unknowns, level = state.unknowns, state.level
    index, flux = list(unknowns.free).index("known.flux"), unknowns.values["known.flux"]
    variances = dict(zip(unknowns.free, level.errors[:, index] ** 2, strict=True))
    variances["fit"] = max(level.scatter[index, index], 0)
    scale = (flux * unknowns.free["known.flux"]) ** 2
    return _estimate(
        flux, UNITS["flux"], {source: scale * variance for source, variance in variances.items()}
    )
