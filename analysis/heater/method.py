"""The fit of a log of drive and temperature."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np

from ..fitting import Fit, Parameter, fit, unfitted
from ..lags import held_lag
from ..measurements import Array, Measurements, Series
from ..method import Inversion, Method, Problem, Progress, Specimen, unwatched
from ..readers import Column, TableData, read_table
from ..settings import Fraction, Settings
from .tuning import tune


class HeaterKnown(Settings):
    """Nothing needs to be known."""


class HeaterOptions(Settings):
    model_error: Fraction = 0.05
    """The share of the temperature's range by which this rough model may miss it, rms."""


class HeaterData(TableData):
    drive: Column
    """In any unit: the gains are per unit of it."""
    temperature: Column


HeaterProblem: TypeAlias = Problem[Specimen, HeaterKnown, HeaterOptions]

_PARAMETERS = (
    Parameter("gain", "K", 1.0, 1e-9, 1e9, log=True),
    Parameter("time_constant", "s", 1.0, 1e-3, 1e8, log=True),
    Parameter("dead_time", "s", 0.0, 0.0, essential=False),
    Parameter("initial", "K", 0.0, essential=False),
)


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
        found = _fit_plant(drive, temperature, problem.options.model_error)
        estimates = found.estimates()
        del estimates["initial"]

        def gain_named(name: str, values: Array) -> float:
            return float(getattr(tune(values[0], values[1], values[2], drive.interval), name))

        for name in ("kp", "ti", "td"):
            estimates[name] = found.derived(partial(gain_named, name), self.results[name])
        return Inversion(estimates, found.summary, found.curves)


def _fit_plant(drive: Series, temperature: Series, model_error: float) -> Fit:
    if len(drive.time) < 2 or len(temperature.time) < 2:
        return unfitted(_PARAMETERS, "too few data: the log needs readings of both drive and temperature")
    driven = drive.time[drive.values != 0]
    if not len(driven) or driven[0] >= temperature.time[-1]:
        return unfitted(_PARAMETERS, "the drive is zero throughout the log")

    def residuals(values: Array) -> Array:
        gain, time_constant, dead_time, initial = values
        rise = held_lag(drive.time, drive.values, 1 / time_constant, temperature.time - dead_time)
        return np.asarray(initial + gain * rise - temperature.values)

    with np.errstate(all="ignore"):
        guess = _scan(drive, temperature.thinned(300), temperature.time[-1] - driven[0])
    if guess[0] <= 0:
        return unfitted(_PARAMETERS, "the temperature does not rise with the drive")
    parameters = [replace(p, start=value) for p, value in zip(_PARAMETERS, guess, strict=True)]
    return fit(residuals, parameters, {"temperature": temperature}, model_error=model_error)


def _scan(drive: Series, temperature: Series, duration: float) -> tuple[float, float, float, float]:
    """The best of a grid of times, with the gain and the initial temperature by linear regression."""
    dead_times, candidates = duration * np.geomspace(1e-3, 0.5, 30), []
    centred = temperature.values - temperature.values.mean()
    for time_constant in duration * np.geomspace(1e-3, 10, 20):
        rises = held_lag(drive.time, drive.values, 1 / time_constant, temperature.time - dead_times[:, None])
        for dead_time, rise in zip(dead_times, rises, strict=True):
            gain = rise @ centred / max(np.var(rise) * len(rise), 1e-300)
            initial = temperature.values.mean() - gain * rise.mean()
            candidates.append((abs(gain) * (rise @ centred), gain, time_constant, dead_time, initial))
    return max(candidates)[1:]
