"""The fit of a line source to the late part of the heating curve, and the choice of that part."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit_model
from ...fitting.priors import nuisance
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ..lags import held_lag
from .model import line_source
from .readings import Readings
from .settings import LineProblem

_MODEL_ERROR, _LEAST_ERROR = 0.01, 0.0003
_USUAL_RHO_CP, _NEEDLE_RHO_CP = 2e6, 3e6
_STOUTEST_NEEDLE = 0.01  # m; a wider probe is a borehole, which is filled with something like the ground
_SETTLED = 10.0
"""In times r²/α, after which the probe is thin enough to be a line."""
_NARROWEST, _WIDEST = 3.0, 6.0
"""The ratio of a window's end to its start."""
_ENDS = (1.0, 0.65, 0.4)
"""The shares of the heating that are tried. An edge or convection bends the end of a curve."""
_FEWEST_READINGS = 12


@dataclass(frozen=True)
class Details:
    fit: Fit
    window: tuple[float, float]
    probe: Series


class HeatingCurve:
    def __init__(self, problem: LineProblem, readings: Readings) -> None:
        self._problem, self._readings = problem, readings
        self._is_needle = problem.known.probe_radius <= _STOUTEST_NEEDLE
        self._rho_cp, probe = problem.specimen.rho_cp or _USUAL_RHO_CP, readings.probe
        late, self._crossing = probe.time >= probe.time[-1] / _NARROWEST, probe.time[-1] / 1e3
        for _ in range(2):
            source = line_source(readings.power, probe.time[late], self._crossing)
            slope = (source - source.mean()) @ probe.values[late] / (np.var(source) * len(source) + 1e-300)
            if not slope > 0:
                raise UnusableError("the probe does not go on warming; check the sensor and the power")
            self._k = float(1 / (4 * np.pi * slope))
            self._crossing = problem.known.probe_radius**2 * self._rho_cp / self._k

    def invert(self, start: Details | None) -> Details:
        if chosen := self._problem.options.window or (start and start.window):
            return self._fit(*chosen, start.fit if start else None)
        first, last = self._readings.probe.time[[0, -1]].tolist()
        settled = _SETTLED * self._crossing * max(1.0, self._is_needle * _NEEDLE_RHO_CP / self._rho_cp / 2)
        whole = self._fit(min(max(settled, last / _WIDEST), last / _NARROWEST), last)
        if last < _NARROWEST * settled:
            advice = (
                f"the heating is short for this probe; {_NARROWEST * settled:.3g} s or more would be better"
            )
            return replace(whole, fit=replace(whole.fit, warnings=[advice, *whole.fit.warnings]))
        for end in (share * last for share in _ENDS[1:] if not whole.fit.summary.valid):
            begin = max(first, settled, end / _WIDEST)
            enough = len(self._readings.probe.between(begin, end).time) >= _FEWEST_READINGS
            if enough and end >= _NARROWEST * begin and _is_clean((shorter := self._fit(begin, end)).fit):
                cut = (
                    f"the readings after {end:.4g} s are left out, since with them {whole.fit.summary.reason}"
                )
                return replace(shorter, fit=replace(shorter.fit, warnings=[cut]))
        return whole

    def _fit(self, first: float, last: float, start: Fit | None = None) -> Details:
        problem, power, crossing = self._problem, self._readings.power, self._crossing
        fitted, known = self._readings.probe.between(first, last), problem.known
        if len(time := fitted.time) < _FEWEST_READINGS:
            raise UnusableError(f"too few data: the window holds fewer than {_FEWEST_READINGS} readings")
        source, watts = line_source(power, time, crossing), float(power.values.mean())
        surplus = held_lag(power.time, power.values - watts, 1 / crossing, time)
        # The heat has gone √(αt) beyond each end of the probe.
        past_the_ends = (
            4 / np.sqrt(np.pi) * known.probe_radius / known.heated_length * np.sqrt(time / crossing)
        )

        # To first order in r²/αt (Blackwell, 1954), a needle lags a line by the heat that it stores.
        slope, logarithm = watts / (4 * np.pi * self._k), np.log(2.246 * time / crossing)
        contact = max(
            0.0, self._readings.rise / slope - np.log(2.246 * self._readings.probe.time[-1] / crossing)
        )
        own = _NEEDLE_RHO_CP / self._rho_cp

        def model(v: Mapping[str, float]) -> dict[str, Array]:
            stored = ((v["probe_capacity"] - 1) * logarithm + v["probe_capacity"] * contact - 1) / 2
            departures = (stored * crossing * self._is_needle + v["sensor_lag"] + v["grout"]) / time
            departures += v["end_loss"] * past_the_ends
            rise = v["power_reading"] * (source - watts * departures) / (4 * np.pi * v["k"])
            return {
                "probe": v["level"] + rise + v["probe_resistance"] * surplus + v["drift"] * time / time[-1]
            }

        parameters = [
            Parameter("k", "W/m/K", self._k, 1e-3, 1e3, log=True),
            Parameter("level", "K", float(np.mean(fitted.values - slope * source / watts)), essential=False),
            nuisance(problem, "power_reading", "", 1.0, 0.012),
            nuisance(problem, "probe_capacity", "", own, 0.5 * own * self._is_needle, ideal=1.0),
            nuisance(problem, "grout", "s", 0.0, 0.5 * crossing * (not self._is_needle)),
            nuisance(problem, "sensor_lag", "s", 2.0, 3.0, ideal=0.0),
            nuisance(problem, "end_loss", "", 0.2, 0.25, ideal=0.0),
            nuisance(problem, "probe_resistance", "m*K/W", 0.0, 0.3),
            nuisance(problem, "drift", "K", 0.0, 0.02 * slope),
        ]
        found = fit_model(
            model,
            parameters,
            {"probe": fitted},
            problem,
            start,
            model_error=_MODEL_ERROR,
            least_error=_LEAST_ERROR,
            rises={"probe": self._readings.rise},
        )
        return Details(found, (float(time[0]), float(time[-1])), self._readings.probe)


def _is_clean(found: Fit) -> bool:
    return found.summary.valid and not found.warnings
