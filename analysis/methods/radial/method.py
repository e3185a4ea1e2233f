"""The radial method, as the pipeline sees it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...fitting.least_squares import Fit, unfitted
from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, unwatched
from ...readers import read_frames, read_table
from .figures import draw
from .inversion import TubeFit, fit_tube
from .maps import fit_pixels
from .readings import find_readings
from .settings import RadialData, RadialKnown, RadialOptions, RadialProblem, RadialSpecimen
from .tube import Tube
from .unknowns import SOUGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INSEPARABLE = "scaling k, rho_cp and h together changes no temperature, so only alpha and h/k can be found"
_NOTABLE_WARMTH = 0.3
_QUICK_WALL = 100.0


class Radial(Method[RadialSpecimen, RadialKnown, RadialOptions]):
    name = "radial"
    specimen_model = RadialSpecimen
    known_model = RadialKnown
    options_model = RadialOptions
    data_model = RadialData
    results: ClassVar = {"k": "W/m/K", "rho_cp": "J/m^3/K", "alpha": "m^2/s", "h": "W/m^2/K"}
    influential = ("known.h", "known.k", "specimen.wall_thickness", "known.filter.gain")
    needs_uncertainty: ClassVar = {"k": ("known.h",), "rho_cp": ("known.h", "known.k"), "h": ("known.k",)}
    protocol = "thermorig.protocols.radial:RadialProtocol"
    plant = "thermorig.simulators.plants.radial:RadialPlant"

    def offers(self, options: RadialOptions) -> Mapping[str, str]:
        return {name: self.results[name] for name in (options.fitted, "rho_cp", "alpha")}

    def check(self, specimen: RadialSpecimen, known: RadialKnown, options: RadialOptions) -> None:
        if specimen.wall_thickness >= specimen.outer_diameter / 2:
            raise InputError(
                f"specimen.wall_thickness: {specimen.wall_thickness * 1e3:g} mm leaves no bore; "
                f"it must be less than the outer radius, {specimen.outer_diameter * 500:g} mm"
            )
        if sorted(options.parameters) != [options.fitted, "rho_cp"]:
            raise InputError(f'fit.parameters: {_INSEPARABLE}; fit ["k", "rho_cp"] or ["h", "rho_cp"]')
        if options.fitted == "h" and known.k is None:
            raise InputError(f"known.k: this key is missing; add it, since {_INSEPARABLE}")
        for name in ("k", "rho_cp") if options.fitted == "k" else ():
            if getattr(known, name) is not None:
                raise InputError(
                    f"known.{name}: {name} is being fitted; remove it, "
                    'or set fit.parameters = ["h", "rho_cp"]'
                )
        if specimen.length is None:
            _check_scale(known, options)
            if known.orientation == "upright" and known.h is None and options.fitted == "k":
                raise InputError("specimen.length: this key is missing; add it, since h depends on it")
        elif (known.heater_length or 0) > specimen.length:
            raise InputError("known.heater_length: the resistor is longer than the tube; check both lengths")

    def load(self, data: RadialData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        columns = {name: getattr(data, name) for name in ("inner", "resistor", "surface", "whole", "ambient")}
        channels = {name: table.temperature(column) for name, column in columns.items() if column is not None}
        if data.power is not None:
            channels["power"] = table.series(data.power, "W")
        frames = None if data.frames is None else read_frames(data.frames, folder)
        if frames is not None and "surface" not in channels:
            channels["surface"] = frames.mean()
        return Measurements(channels, frames)

    def invert(
        self, problem: RadialProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        if "power" not in problem.data.channels:
            _check_scale(problem.known, problem.options)
        try:
            with np.errstate(all="ignore"):
                tube = Tube(problem, find_readings(problem))
                found = fit_tube(tube, start.details if start else None)
        except UnusableError as reason:
            return _reported(unfitted(list(SOUGHT.values()), str(reason)), problem.options)
        inversion = replace(_reported(found.fit, problem.options), details=found)
        if start is not None or not inversion.fit.valid:
            return inversion
        inversion.temperature = tube.temperature
        inversion.warnings += [*found.fit.warnings, *_warnings(tube, found)]
        if not problem.options.maps:
            return inversion
        frames = problem.data.frames
        if frames is None or not len(frames.between(0, tube.time[-1])):
            return replace(inversion, warnings=[*inversion.warnings, "no maps: no frames cover the heating"])
        return replace(inversion, maps=fit_pixels(tube, found.values, frames, progress))

    def figures(self, problem: RadialProblem, inversion: Inversion) -> "dict[str, Figure]":
        return draw(inversion.maps, self.results) if inversion.maps else {}


def _check_scale(known: RadialKnown, options: RadialOptions) -> None:
    """Without the power, something else must say how much heat flows."""
    if options.fitted == "k" and known.h is None and known.orientation is None:
        raise InputError(
            f"known.h: this key is missing, and {_INSEPARABLE}; add it or known.orientation, "
            "or give specimen.length and the power"
        )


def _reported(found: Fit, options: RadialOptions) -> Inversion:
    estimates = {
        name: found.derived_by_name(itemgetter(name), SOUGHT[name].unit)
        for name in (options.fitted, "rho_cp")
    }
    alpha = found.derived_by_name(lambda values: values["k"] / values["rho_cp"], "m^2/s")
    return Inversion({**estimates, "alpha": alpha}, found.summary, found.curves)


def _warnings(tube: Tube, found: TubeFit) -> Iterator[str]:
    readings, response_time = tube.readings, tube.wall(found.values).response_time
    if readings.warmth > _NOTABLE_WARMTH:
        yield (
            f"both faces start {readings.warmth:.1f} K from ambient, which widens std; "
            "let the specimen settle, or correct the ambient temperature"
        )
    if response_time < _QUICK_WALL and not found.values["inner_lag"]:
        yield (
            f"the wall responds within {response_time:.2g} s, so a lag of the inner sensor "
            "would bias rho_cp and alpha; state known.inner_lag"
        )
    if "whole" in tube.problem.data.channels and "whole" not in tube.channels:
        yield "the mean of the whole length has too few readings, which widens std; check its region"
