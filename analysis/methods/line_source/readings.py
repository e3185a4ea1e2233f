"""The probe's heating curve and its power, against the time since switch-on."""

from dataclasses import dataclass

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Series
from .settings import LineProblem

_FEWEST_READINGS, _MOST_READINGS = 15, 400


@dataclass(frozen=True)
class Readings:
    probe: Series
    power: Series
    """For each metre."""
    rise: float


def readings_of(problem: LineProblem) -> Readings:
    known, channels = problem.known, problem.data.channels
    probe = channels["probe"].good()
    if "power" not in channels and known.power is None:
        raise InputError("known.power: this key is missing; add it, or name the log's column in data.power")
    logged = channels["power"].good() if "power" in channels else Series(np.zeros(1), np.ones(1))
    heating = np.flatnonzero(logged.values > np.percentile(logged.values, 95) / 4 if len(logged.time) else [])
    if not len(heating):
        raise UnusableError("the heater gave no power")
    first, last = heating[[0, -1]]
    on = known.heater_on if known.heater_on is not None else float(logged.time[first]) if first else 0.0
    off = logged.time[last + 1] if last + 1 < len(logged.time) else np.inf
    # Before a log that starts late, the power is taken to have been its mean.
    mean = float(logged.values[first : last + 1].mean())
    later = logged.between(max(on, logged.time[first]), off).shifted(on)
    if not len(later.time) or later.time[0] > 0:
        later = Series(np.append(0, later.time), np.append(mean, later.values))
    power = Series(later.time, later.values * (known.power or mean) / mean / known.heated_length)

    resting, curve = probe.between(end=on), probe.between(on + 1e-9, off).shifted(on)
    if "power" not in channels and len(curve.time):
        curve = curve.between(end=_end_of_rise(curve))
    if len(curve.time) < _FEWEST_READINGS:
        raise UnusableError(f"too few data: the fit needs {_FEWEST_READINGS} readings while the heater is on")
    start = (
        float(resting.values[-10:].mean()) if len(resting.time) else known.ambient or float(curve.values[0])
    )
    rise = float(curve.values[-1]) - start
    if not rise > 10 * np.std(np.diff(curve.values[len(curve.time) // 2 :], 2)) / np.sqrt(6):
        raise UnusableError("the probe does not warm; check the sensor and known.heater_on")
    if known.heater_on is None and known.ambient and len(resting.time) and start - known.ambient > rise / 2:
        raise UnusableError(
            "the probe starts warm; if the log starts late, state known.heater_on, below zero"
        )
    return Readings(curve.thinned(_MOST_READINGS), power, rise)


def _end_of_rise(curve: Series) -> float:
    """Where no power is logged, a fall shows that the heater went off."""
    top = int(curve.values.argmax())
    fallen = curve.values[top] - curve.values[-1] > 0.1 * np.ptp(curve.values)
    return float(curve.time[top]) if fallen else np.inf
