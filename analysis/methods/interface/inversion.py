"""From frames to the map of conductance, its flaws and their uncertainties."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...fitting.unusable import UnusableError
from ...imaging.pixels import Mask, Shape
from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ...method import Curve, Inversion, Progress, portion
from ...result import Estimate
from .estimates import estimates_of
from .fit import MapFit, fit_map, refit_map
from .flaws import flaw_zones, summarise
from .map_errors import MapErrors
from .preview import thin_plate
from .quality import judge, mean_misfit
from .readings import Readings
from .settings import UNITS, InterfaceProblem

_FEWEST_FRAMES = 3
_FEWEST_PIXELS = 4
_MOST_BLIND = 0.3


@dataclass(frozen=True)
class Details:
    found: MapFit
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
    ideal = problem.options.assume_ideal
    readings = Readings.of(frames, problem.specimen, portion(progress, 0, 0.15), exact_region=ideal)
    if np.count_nonzero(readings.sequence.time > 0) < _FEWEST_FRAMES:
        raise UnusableError(f"fewer than {_FEWEST_FRAMES} frames after time zero have a new temperature")
    if problem.known.ambient is None and readings.sequence.time[0] > 0:
        raise InputError(
            "known.ambient: no frame was taken before the heating, so this key is needed; add it"
        )
    if readings.blind > _MOST_BLIND:
        raise UnusableError(f"{readings.blind:.0%} of the region has no working pixel")
    found = fit_map(problem, readings, portion(progress, 0.15, 0.8))
    state, errors, time = found.state, MapErrors.of(found), readings.sequence.time
    best, measured = state.field.log_conductance, readings.mean_temperature
    zones = flaw_zones(problem, best)
    parameters, flaws = estimates_of(problem, found, errors, zones)
    summary, warnings = judge(found, errors.factor)
    curve = Curve("mean of the face", time, measured, measured - mean_misfit(state))
    inversion = Inversion(
        parameters, summary, [curve], warnings, {"flaws": flaws}, details=Details(found, zones)
    )
    rise = np.average(state.prediction.column.interface, weights=readings.readings * (time > 0))
    inversion.temperature = state.prediction.ambient + float(rise)
    inversion.maps["conductance"] = np.exp(_on_pixels(best, frames.shape))
    if (preview := thin_plate(problem, state.without_patterns)) is not None:
        inversion.maps["preview"] = _on_pixels(preview, frames.shape)
    progress(1.0)
    return inversion


def invert_again(problem: InterfaceProblem, start: Inversion) -> Inversion:
    """The values alone, from the frames as `start` condensed them."""
    if not isinstance(start.details, Details):
        return start
    found = refit_map(problem, start.details.found)
    state = found.state
    summary = summarise(problem, state.field.log_conductance, start.details.zones)

    def moved(values: Mapping[str, float], estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {
            name: Estimate(value=values[name], std=old.std, unit=old.unit) for name, old in estimates.items()
        }

    parameters = moved({**summary.whole, "flux": state.unknowns.values["known.flux"]}, start.parameters)
    flaws = [moved(*pair) for pair in zip(summary.flaws, start.lists["flaws"], strict=True)]
    return Inversion(
        parameters, start.fit, lists={"flaws": flaws}, details=Details(found, start.details.zones)
    )


def _on_pixels(cells: Array, pixels: Shape) -> Array:
    if cells.shape == pixels:
        return cells
    return np.asarray(ndimage.zoom(cells, np.divide(pixels, cells.shape), mode="reflect", grid_mode=True))
