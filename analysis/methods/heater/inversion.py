"""The fit of a log of drive and temperature."""

from dataclasses import replace

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit, unfitted
from ...inputs.measurements import Array, Series
from .model import unit_rise

_PARAMETERS = (
    Parameter("gain", "K", 1.0, 1e-9, 1e9, log=True),
    Parameter("time_constant", "s", 1.0, 1e-3, 1e8, log=True),
    Parameter("dead_time", "s", 0.0, 0.0, essential=False),
    Parameter("initial", "K", 0.0, essential=False),
)


def fit_plant(drive: Series, temperature: Series, model_error: float) -> Fit:
    if len(drive.time) < 2 or len(temperature.time) < 2:
        return unfitted(_PARAMETERS, "too few data: the log needs readings of both drive and temperature")
    driven = drive.time[drive.values != 0]
    if not len(driven) or driven[0] >= temperature.time[-1]:
        return unfitted(_PARAMETERS, "the drive is zero throughout the log")

    def residuals(values: Array) -> Array:
        gain, time_constant, dead_time, initial = values
        rise = unit_rise(drive, time_constant, temperature.time - dead_time)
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
        rises = unit_rise(drive, time_constant, temperature.time - dead_times[:, None])
        for dead_time, rise in zip(dead_times, rises, strict=True):
            gain = rise @ centred / max(np.var(rise) * len(rise), 1e-300)
            initial = temperature.values.mean() - gain * rise.mean()
            candidates.append((abs(gain) * (rise @ centred), gain, time_constant, dead_time, initial))
    return max(candidates)[1:]
