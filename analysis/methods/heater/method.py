"""The `heater` method."""

from functools import partial
from pathlib import Path
from typing import ClassVar

from ...inputs.measurements import Array, Measurements
from ...method import Inversion, Method, Progress, Specimen, unwatched
from ...readers import read_table
from .inversion import fit_plant
from .settings import HeaterData, HeaterKnown, HeaterOptions, HeaterProblem
from .tuning import tune


class Heater(Method[Specimen, HeaterKnown, HeaterOptions]):
    name = "heater"
    specimen_model = Specimen
    known_model = HeaterKnown
    options_model = HeaterOptions
    data_model = HeaterData
    results: ClassVar = {
        "gain": "K",
        "time_constant": "s",
        "dead_time": "s",
        "kp": "1/K",
        "ti": "s",
        "td": "s",
    }
    protocol = "thermorig.protocols.heater:HeaterProtocol"
    plant = "thermorig.simulators.plants.heater:HeaterPlant"

    def load(self, data: HeaterData, folder: Path) -> Measurements:
        table = read_table(data, folder)
        return Measurements(
            {"drive": table.series(data.drive, None), "temperature": table.temperature(data.temperature)}
        )

    def invert(
        self, problem: HeaterProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        drive, temperature = (problem.data.channels[name].good() for name in ("drive", "temperature"))
        found = fit_plant(drive, temperature, problem.options.model_error)
        estimates = found.estimates()
        del estimates["initial"]

        def gain_named(name: str, values: Array) -> float:
            return float(getattr(tune(values[0], values[1], values[2], drive.interval), name))

        for name in ("kp", "ti", "td"):
            estimates[name] = found.derived(partial(gain_named, name), self.results[name])
        return Inversion(estimates, found.summary, found.curves)
