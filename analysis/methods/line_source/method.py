"""The `line-source` method."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, unwatched
from ...readers import read_table
from ...result import Estimate
from .figures import draw
from .inversion import HeatingCurve
from .readings import readings_of
from .settings import RESULTS, LineData, LineKnown, LineOptions, LineProblem, Medium

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LineSource(Method[Medium, LineKnown, LineOptions]):
    name = "line-source"
    specimen_model = Medium
    known_model = LineKnown
    options_model = LineOptions
    data_model = LineData
    results = RESULTS
    influential = ("known.heated_length",)
    protocol = "thermorig.protocols.line_source:LineSourceProtocol"
    plant = "thermorig.simulators.plants.line_source:LineSourcePlant"

    def check(self, specimen: Medium, known: LineKnown, options: LineOptions) -> None:
        if known.heated_length < 10 * known.probe_radius:
            raise InputError(
                "known.probe_radius: a probe this stout is no line; check it and known.heated_length"
            )
        if options.window and options.window[0] >= options.window[1]:
            raise InputError("fit.window: the first time must come before the second")

    def load(self, data: LineData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        power = {"power": table.series(data.power, "W")} if data.power else {}
        return Measurements({"probe": table.temperature(data.temperature), **power})

    def invert(
        self, problem: LineProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        try:
            details = HeatingCurve(problem, readings_of(problem)).invert(start.details if start else None)
        except UnusableError as reason:
            return reason.inversion(RESULTS)
        found, warm = details.fit, float(details.probe.between(*details.window).values.mean())
        ends = zip(("window_start", "window_end"), details.window, strict=True)
        estimates = {
            "k": found.estimates()["k"],
            **{name: Estimate(value=at, std=0, unit="s") for name, at in ends},
        }
        return Inversion(
            estimates, found.summary, found.curves, found.warnings, details=details, temperature=warm
        )

    def figures(self, problem: LineProblem, inversion: Inversion) -> "dict[str, Figure]":
        return draw(inversion.details) if inversion.curves else {}
