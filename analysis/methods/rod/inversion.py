"""The fit of a fin, driven by the sensor nearest to the heater, to the others."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...fitting.least_squares import Fit, Parameter, fit_model
from ...fitting.parameters import Prior
from ...fitting.priors import nuisance
from ...inputs.measurements import Array
from ...inputs.units import ZERO_CELSIUS
from .model import POINTS, Fin
from .readings import Sensor, denoised
from .settings import RodProblem

_MODEL_ERROR, _LEAST_ERROR = 0.02, 0.0007
_PLACE, _ZERO, _GAIN, _LAG = 0.7e-3, 1.0, 0.005, 1.0
"""How far a sensor may differ from the rest, unless it is stated."""
_ENOUGH_TO_HOLD_THE_END = 4
_HELD = 1e5
_FARTHEST_END = 12
"""In spans of the sensors. An end further off than this changes nothing that they read."""
_BENDS = 3


class Rod:
    def __init__(self, problem: RodProblem, sensors: list[Sensor]) -> None:
        self._problem, self.sensors = problem, sensors
        self._held = len(sensors) >= _ENOUGH_TO_HOLD_THE_END
        self._fitted = sensors[1:-1] if self._held else sensors[1:]
        self._smooth = {sensor.name: denoised(sensor.series) for sensor in sensors}
        self._profiles = np.array([series.at(sensors[0].series.time) for series in self._smooth.values()])
        self._time = sensors[0].series.time
        self._duration = float(np.ptp(self._time))
        self._origin = float(sensors[-1].series.values[0])
        air = problem.data.channels.get("ambient")
        self._air = air.good().at(self._time) if air and len(air.good().time) else None

    def fit(self, start: Fit | None) -> Fit:
        measured = {sensor.name: sensor.series for sensor in self._fitted}
        rise = float(np.ptp(self.sensors[0].series.values))
        return fit_model(
            self.expected,
            self.parameters,
            measured,
            self._problem,
            start,
            guess=self._guess,
            model_error=_MODEL_ERROR,
            least_error=_LEAST_ERROR,
            rises=dict.fromkeys(measured, rise),
        )

    @cached_property
    def parameters(self) -> list[Parameter]:
        problem, filmed = self._problem, self._problem.known.camera_span
        found = [
            Parameter("alpha", "m^2/s", 1e-5, 1e-9, 1e-2, log=True),
            Parameter(
                "side_loss", "1/s", 1 / self._duration, 1e-3 / self._duration, 1e3, log=True, essential=False
            ),
            nuisance(problem, "loss_exponent", "", 0.1, 0.08, ideal=0.0),
            nuisance(problem, "uneven_loss", "", 0.0, 0.15),
        ]
        if self._air is None:
            found.append(nuisance(problem, "known.ambient", "K", min(self._origin, ZERO_CELSIUS + 25), 8.0))
        if not self._held:
            found.append(nuisance(problem, "end_loss", "", 0.02, 0.03, ideal=0.0, lower=0.0))
        keys = ["known.camera_span[1]", "known.camera_span[2]"] if filmed else []
        places = filmed or [sensor.distance for sensor in self.sensors]
        keys = keys or [f"known.thermocouples.{sensor.name}" for sensor in self.sensors]
        # Nobody places a sensor exactly, so a plain number gets the default too.
        for key, place in zip(keys, places, strict=True):
            std = getattr(place, "std", 0.0 if problem.options.assume_ideal else _PLACE)
            found.append(Parameter(key, "m", place, essential=False, prior=Prior(float(place), std, key)))
        errors = {"zero": ("K", _ZERO), "gain": ("", _GAIN), "lag": ("s", 0.0 if filmed else _LAG)}
        for sensor in self.sensors:
            found += [self._effect(f"{sensor.name}.{e}", f"sensors.{e}", *size) for e, size in errors.items()]
        uneven = 0.1 + 0.3 * np.ptp([sensor.series.values[0] for sensor in self.sensors])
        if not self._held:  # the start beyond the last sensor is unseen
            first, last = self.sensors[0].distance, self.sensors[-1].distance
            uneven *= min((problem.specimen.length - first) / (last - first), 4)
        return found + [self._effect(f"start.{n}", "uneven_start", "K", uneven) for n in range(_BENDS)]

    def _effect(self, name: str, source: str, unit: str, std: float) -> Parameter:
        prior = Prior(0.0, 0.0 if self._problem.options.assume_ideal else std, source)
        return Parameter(name, unit, 0.0, essential=False, prior=prior)

    def _distance(self, sensor: Sensor, v: Mapping[str, float]) -> float:
        if sensor.along is None:
            return v[f"known.thermocouples.{sensor.name}"]
        return (1 - sensor.along) * v["known.camera_span[1]"] + sensor.along * v["known.camera_span[2]"]

    def _true(self, sensor: Sensor, v: Mapping[str, float], time: Array) -> Array:
        """Above the origin, without this sensor's own errors."""
        shown = self._smooth[sensor.name].at(time + v[f"{sensor.name}.lag"]) - self._origin
        return (shown - v[f"{sensor.name}.zero"]) / (1 + v[f"{sensor.name}.gain"])

    def expected(self, v: Mapping[str, float]) -> dict[str, Array]:
        sensors, time = self.sensors, self._time
        distances = np.array([self._distance(sensor, v) for sensor in sensors])
        beyond = distances - distances[0]
        air = (np.full_like(time, v["ambient"]) if self._air is None else self._air) - self._origin
        if self._held:
            span, biot, sink = beyond[-1], _HELD, self._true(sensors[-1], v, time)
        else:
            span = min(self._problem.specimen.length - distances[0], _FARTHEST_END * beyond[-1])
            # The end face acts as a short further length of side.
            biot, sink = v["end_loss"] * v["side_loss"] * span**2 / v["alpha"], air
        start = np.interp(POINTS * span, beyond, [self._true(s, v, time[:1])[0] for s in sensors])
        for n in range(_BENDS):
            start += v[f"start.{n}"] * np.sin((n + (1 if self._held else 0.5)) * np.pi * POINTS)
        places = beyond[1 : 1 + len(self._fitted)] / span
        # How the side's loss departs from a constant rate is taken from the readings, as a change of the air.
        between = np.array([np.interp(POINTS * span, beyond, row) for row in np.eye(len(sensors))]).T
        excess = self._profiles - self._origin - air
        growth = excess * np.log(np.abs(excess) / np.abs(excess).mean() + 0.05)
        felt = air - between @ (v["loss_exponent"] * growth)
        felt -= v["uneven_loss"] * (POINTS[:, None] - 0.5) * (between @ excess)
        fin = Fin(span, v["alpha"], v["side_loss"], biot)
        rises = fin.temperatures(places, time, self._true(sensors[0], v, time), sink, felt, start)
        return {
            s.name: self._origin
            + v[f"{s.name}.zero"]
            + (1 + v[f"{s.name}.gain"]) * np.interp(s.series.time - v[f"{s.name}.lag"], time, rise)
            for s, rise in zip(self._fitted, rises, strict=True)
        }

    def _guess(self) -> dict[str, float]:
        """The best of a grid of diffusion times and side losses, whatever each sensor's zero."""
        usual = {p.name: p.start for p in self.parameters}
        gap, trials = self.sensors[-1].distance - self.sensors[0].distance, []
        for alpha in gap**2 / self._duration * np.geomspace(0.05, 1000, 14):
            for loss in np.array([0.3, 3.0, 30.0]) / self._duration:
                expected = self.expected(usual | {"alpha": alpha, "side_loss": loss})
                trials.append(
                    (sum(np.var(expected[s.name] - s.series.values) for s in self._fitted), alpha, loss)
                )
        return dict(zip(("alpha", "side_loss"), min(trials)[1:], strict=True))
