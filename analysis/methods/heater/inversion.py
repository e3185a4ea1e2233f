"""The fit of a log of drive and temperature."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit_model, unfitted
from ...inputs.measurements import Array, Series
from ...inputs.units import ZERO_CELSIUS, celsius
from .model import unit_rise
from .settings import HeaterProblem

_MODEL_ERROR = 0.05  # no heater is exactly of first order
_LEAST_ERROR = 0.003  # the room moves, unmeasured
_ROOM = (ZERO_CELSIUS - 10, ZERO_CELSIUS + 50)
"""Where a heater with no drive may be taken to rest."""
_CLEARLY_BETTER = 0.5
"""The ratio of two fits' residuals that decides between them."""
_ASK = "state known.drive_before, the drive at which the heater had settled"


@dataclass(frozen=True)
class Log:
    problem: HeaterProblem
    drive: Series
    temperature: Series
    gain_unit: str

    def fit(self, start: Fit | None) -> Fit:
        drive, temperature, stated = self.drive, self.temperature, self.problem.known.drive_before
        if len(drive.time) < 2 or len(temperature.time) < 2:
            return self._unfitted("too few data: the log needs readings of both drive and temperature")
        if stated is not None or self.problem.options.assume_ideal:
            return self._fit_from(stated or 0.0, start)
        return self._fit_unstated()

    def _fit_unstated(self) -> Fit:
        """Before the log the drive was zero, or that of its first row, or one that its shape shows."""
        first, initial = float(self.drive.values[0]), float(self.temperature.values[0])
        if not first and initial < _ROOM[1]:
            return self._fit_from(0.0)
        fits = [self._fit_from(before) for before in dict.fromkeys([0.0, first])]
        fits = [found for found in fits if found.curves] or fits[:1]
        if not fits[0].curves:
            return fits[0]
        best = min(map(_rms, fits))
        if np.ptp(self.drive.values) and _rms(free := self._fit_from(None)) < _CLEARLY_BETTER * best:
            fits, best = [free], _rms(free)
        fits = [found for found in fits if _CLEARLY_BETTER * _rms(found) <= best]
        if fits[1:] or (first and not np.ptp(self.drive.values)):
            resting = [found for found in fits if _ROOM[0] < _at_rest(found) < _ROOM[1]]
            if len(resting) != 1:
                return fits[0].refused(f"the log starts at {celsius(initial)} with the drive on; {_ASK}")
            fits = resting
        found = fits[0]
        if not found["drive_before"] or not found.summary.valid:
            return found
        taken = (
            f"the heater is taken to have settled at a drive of {found['drive_before']:.4g} before the log"
        )
        return replace(found, warnings=[*found.warnings, f"{taken}; if it had not, state known.drive_before"])

    def _fit_from(self, before: float | None, start: Fit | None = None) -> Fit:
        """With None, the drive before the log is fitted too."""
        drive, temperature = self.drive, self.temperature
        level = float(drive.values[0]) if before is None else before
        driven = drive.time[drive.values != level]
        if not len(driven) or driven[0] >= temperature.time[-1]:
            return self._unfitted(f"the drive is {f'{level:g}' if level else 'zero'} throughout the log")
        with np.errstate(all="ignore"):
            guess = _scan(drive, level, temperature.thinned(300), temperature.time[-1] - driven[0])
        if guess["gain"] <= 0:
            return self._unfitted("the temperature does not rise with the drive")

        def model(v: Mapping[str, float]) -> dict[str, Array]:
            rise = unit_rise(drive, v["drive_before"], v["time_constant"], temperature.time - v["dead_time"])
            return {"temperature": v["initial"] + v["gain"] * rise}

        return fit_model(
            model,
            [*self._parameters(), Parameter("drive_before", "", level, essential=False)],
            {"temperature": temperature},
            self.problem,
            start,
            held={} if before is None else {"drive_before": before},
            guess=lambda: guess,
            model_error=_MODEL_ERROR,
            least_error=_LEAST_ERROR,
        )

    def _parameters(self) -> list[Parameter]:
        return [
            Parameter("gain", self.gain_unit, 1.0, 1e-9, 1e9, log=True),
            Parameter("time_constant", "s", 1.0, 1e-3, 1e8, log=True),
            Parameter("dead_time", "s", 0.0, 0.0, essential=False),
            Parameter("initial", "K", 0.0, essential=False),
        ]

    def _unfitted(self, reason: str) -> Fit:
        return unfitted(self._parameters(), reason)


def _rms(found: Fit) -> float:
    return np.inf if found.summary.rms is None else found.summary.rms


def _at_rest(found: Fit) -> float:
    """The temperature at which this heater would settle with no drive."""
    return found["initial"] - found["gain"] * found["drive_before"]


def _scan(drive: Series, before: float, temperature: Series, duration: float) -> dict[str, float]:
    """The best of a grid of times, with the gain and the initial temperature by linear regression."""
    dead_times, candidates = duration * np.geomspace(1e-3, 0.5, 30), []
    centred = temperature.values - temperature.values.mean()
    for time_constant in duration * np.geomspace(1e-3, 10, 20):
        rises = unit_rise(drive, before, time_constant, temperature.time - dead_times[:, None])
        for dead_time, rise in zip(dead_times, rises, strict=True):
            gain = rise @ centred / max(np.var(rise) * len(rise), 1e-300)
            initial = temperature.values.mean() - gain * rise.mean()
            candidates.append((abs(gain) * (rise @ centred), gain, time_constant, dead_time, initial))
    return dict(zip(("gain", "time_constant", "dead_time", "initial"), max(candidates)[1:], strict=True))
