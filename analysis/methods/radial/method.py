"""The radial method, as the pipeline sees it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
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
from .inversion import RadialProblem, Tube, fit_wall
from .maps import fit_pixels
from .model import Wall
from .readings import Readings, find_readings
from .settings import RadialData, RadialKnown, RadialOptions, RadialSpecimen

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
        given = "h" if options.fitted == "k" else "k"
        if getattr(known, given) is None:
            raise InputError(f"known.{given}: this key is missing; add it, since {_INSEPARABLE}")
        if options.fitted == "k" and known.k is not None:
            raise InputError('known.k: k is being fitted; remove it, or set fit.parameters = ["h", "rho_cp"]')

    def load(self, data: RadialData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        columns = {name: getattr(data, name) for name in ("inner", "resistor", "surface", "ambient")}
        channels = {name: table.temperature(column) for name, column in columns.items() if column is not None}
        frames = None if data.frames is None else read_frames(data.frames, folder)
        if frames is not None and "surface" not in channels:
            channels["surface"] = frames.mean()
        return Measurements(channels, frames)

    def invert(
        self, problem: RadialProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        tube = Tube(problem)
        try:
            with np.errstate(all="ignore"):
                readings = find_readings(problem.data, problem.known)
                inversion = _reported(tube, fit_wall(tube, readings, start.details if start else None))
        except UnusableError as reason:
            return _reported(tube, unfitted(tube.parameters(), str(reason)))
        if start is not None or not inversion.fit.valid:
            return inversion
        inversion.warnings += _warnings(readings, tube.wall(inversion.details.values))
        if not problem.options.maps:
            return inversion
        frames = problem.data.frames
        if frames is None or not len(frames.between(0, readings.heated.series.time[-1])):
            return replace(inversion, warnings=[*inversion.warnings, "no maps: no frames cover the heating"])
        return replace(inversion, maps=fit_pixels(tube, readings, inversion.details.values, frames, progress))

    def figures(self, problem: RadialProblem, inversion: Inversion) -> "dict[str, Figure]":
        return draw(inversion.maps, self.results) if inversion.maps else {}


def _reported(tube: Tube, found: Fit) -> Inversion:
    alpha = found.derived(lambda values: tube.wall(values).k / values[1], "m^2/s")
    estimates = {name: estimate for name, estimate in found.estimates().items() if name in Radial.results}
    return Inversion({**estimates, "alpha": alpha}, found.summary, found.curves, details=found)


def _warnings(readings: Readings, wall: Wall) -> Iterator[str]:
    if readings.warmth > _NOTABLE_WARMTH:
        yield (
            f"both faces start {readings.warmth:.1f} K from ambient, which widens std; "
            "let the specimen settle, or correct the ambient temperature"
        )
    if wall.response_time < _QUICK_WALL and not readings.lag:
        yield (
            f"the wall responds within {wall.response_time:.2g} s, so a lag of the inner sensor "
            "would bias rho_cp and alpha; state known.inner_lag"
        )
