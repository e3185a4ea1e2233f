"""The `heater` method."""

from functools import partial
from pathlib import Path

from ...inputs.measurements import Array, Measurements
from ...method import FitOptions, Inversion, Method, Progress, Specimen, unwatched
from ...readers import read_table
from .inversion import Log
from .settings import RESULTS, HeaterData, HeaterKnown, HeaterProblem, drive_channel
from .tuning import tune


class Heater(Method[Specimen, HeaterKnown, FitOptions]):
    name = "heater"
    specimen_model = Specimen
    known_model = HeaterKnown
    options_model = FitOptions
    data_model = HeaterData
    results = RESULTS
    protocol = "thermorig.protocols.heater:HeaterProtocol"
    plant = "thermorig.simulators.plants.heater:HeaterPlant"

    def load(self, data: HeaterData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        drive = {drive_channel(table.written_unit(data.drive)): table.series(data.drive, None)}
        return Measurements({**drive, "temperature": table.temperature(data.temperature)})

    def invert(
        self, problem: HeaterProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        channels = problem.data.channels
        name = next(name for name in channels if name.startswith("drive"))
        unit = name.removeprefix("drive").strip(" ()") or "unit"
        log = Log(problem, channels[name].good(), channels["temperature"].good(), f"K/{unit}")
        found = log.fit(start.details if start else None)
        estimates = {name: e for name, e in found.estimates().items() if name in RESULTS}

        def tuned(name: str, values: Array) -> float:
            return float(getattr(tune(values[0], values[1], values[2], log.drive.interval), name))

        for name, own in ("kp", f"{unit}/K"), ("ti", "s"), ("td", "s"):
            estimates[name] = found.derived(partial(tuned, name), own)
        warm = float(log.temperature.values.mean()) if found.curves else None
        return Inversion(
            estimates, found.summary, found.curves, found.warnings, details=found, temperature=warm
        )
