"""From frames to the map of conductance, its flaws and their uncertainties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...fitting.unusable import UnusableError
from ...imaging.pixels import Mask, Shape
from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ...method import Curve, Inversion, Progress, portion
from ...result import Estimate, FitSummary
from .fit import fit_map, refit_map
from .flaws import flaw_zones, summarise
from .preview import thin_plate
from .quality import fit_summary, warnings_on
from .readings import Readings
from .settings import FLAW_UNITS, UNITS, InterfaceProblem
from .state import State
from .surrogate import Surrogate

_DRAWS = 48
_MODEL_ERROR = 0.002  # of a conductance: no grid, lamp or camera is better, whatever the noise
_UNDERSHOOT = 0.02  # of a flaw's depth: a smooth map dips too far behind a sharp edge
_FEWEST_FRAMES = 3
_FEWEST_PIXELS = 4
_MOST_BLIND = 0.3


@dataclass(frozen=True)
class Details:
    state: State
    zones: list[Mask]


def invert(problem: InterfaceProblem, progress: Progress) -> Inversion:
    try:
        return _invert(problem, progress)
    except UnusableError as error:
        return error.inversion(UNITS, ["flaws"])


def _invert(problem: InterfaceProblem, progress: Progress) -> Inversion:
    frames = problem.data.frames
    if frames is None or np.count_nonzero(frames.time > 0) < _FEWEST_FRAMES:
        raise UnusableError(f"there are fewer than {_FEWEST_FRAMES} frames after time zero")
    if min(frames.shape) < _FEWEST_PIXELS:
        raise UnusableError(f"the region is less than {_FEWEST_PIXELS} pixels across")
    readings = Readings.of(frames, problem.specimen, portion(progress, 0, 0.15))
    if np.count_nonzero(readings.sequence.time > 0) < _FEWEST_FRAMES:
        raise UnusableError(f"fewer than {_FEWEST_FRAMES} frames after time zero have any temperature")
    if problem.known.ambient is None and readings.sequence.time[0] > 0:
        raise InputError(
            "known.ambient: no frame was taken before the heating, so this key is needed; add it"
        )
    if (blind := np.mean(readings.sequence.counts.sum(axis=0) == 0)) > _MOST_BLIND:
        raise UnusableError(f"{blind:.0%} of the region has no working pixel")
    found = fit_map(problem.specimen, problem.known, readings, portion(progress, 0.15, 0.9))
    state, best = found.state, found.state.field.log_conductance
    errors = Surrogate(state).errors(state.prior, _DRAWS)
    inversion = _estimates(problem, Details(state, flaw_zones(problem, best)), errors, found.first_pass)
    error_factor = float(np.exp(np.median(errors.std(axis=0))))
    inversion.fit, inversion.warnings = fit_summary(found, error_factor), warnings_on(state, error_factor)
    fitted = state.history.ambient + state.history.fitted(readings.means(state.field.rise))
    inversion.curves = [Curve("mean of the face", readings.sequence.time, readings.mean_temperature, fitted)]
    inversion.maps["conductance"] = np.exp(_on_pixels(best, frames.shape))
    if (preview := thin_plate(problem, readings)) is not None:
        inversion.maps["preview"] = _on_pixels(preview, frames.shape)
    progress(1.0)
    return inversion


def invert_again(problem: InterfaceProblem, start: Inversion) -> Inversion:
    """The values alone, from the frames as `start` condensed them."""
    if not isinstance(start.details, Details):
        return start
    state = refit_map(problem.specimen, problem.known, start.details.state)
    summary = summarise(problem, state.field.log_conductance, start.details.zones)

    def moved(values: Mapping[str, float], estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {
            name: Estimate(value=values[name], std=old.std, unit=old.unit) for name, old in estimates.items()
        }

    parameters = moved({**summary.whole, "flux": state.gain * problem.known.flux}, start.parameters)
    flaws = [moved(*pair) for pair in zip(summary.flaws, start.lists["flaws"], strict=True)]
    return Inversion(
        parameters, start.fit, lists={"flaws": flaws}, details=Details(state, start.details.zones)
    )


def _estimates(problem: InterfaceProblem, details: Details, errors: Array, rival: Array) -> Inversion:
    """Each std is the scatter over plausible maps, with the gap to the answer under a `rival` prior."""
    best = details.state.field.log_conductance
    sound = np.exp(np.median(best))
    maps = [best, rival, *(best + errors), *(best - errors)]
    summaries = [summarise(problem, log_conductance, details.zones) for log_conductance in maps]

    def estimates(values: Sequence[Mapping[str, float]], units: Mapping[str, str]) -> dict[str, Estimate]:
        found = {}
        for name, value in values[0].items():
            gap, *scatter = (other[name] - value for other in values[1:])
            least = _UNDERSHOOT * max(0, sound - value) if name == "min_conductance" else 0
            least += _MODEL_ERROR * value if name.endswith("conductance") else 0
            std = max(np.sqrt(gap**2 + np.mean(np.square(scatter))), least)
            found[name] = Estimate(value=value, std=std, unit=units[name])
        return found

    parameters = estimates([summary.whole for summary in summaries], UNITS)
    parameters["flux"] = _flux(details.state, errors)
    flaws = [estimates(each, FLAW_UNITS) for each in zip(*(s.flaws for s in summaries), strict=True)]
    return Inversion(parameters, FitSummary(valid=False), lists={"flaws": flaws}, details=details)


def _flux(state: State, errors: Array) -> Estimate:
    field, history = state.field, state.history
    local = np.tensordot(history.gain_influence, field.local_sensitivity(), 1)
    variance = history.gain_variance + np.mean((errors * local).mean(axis=(1, 2)) ** 2)
    flux = field.model.known.flux
    return Estimate(value=state.gain * flux, std=np.sqrt(variance) * flux, unit=UNITS["flux"])


def _on_pixels(cells: Array, pixels: Shape) -> Array:
    if cells.shape == pixels:
        return cells
    return np.asarray(ndimage.zoom(cells, np.divide(pixels, cells.shape), mode="reflect", grid_mode=True))
