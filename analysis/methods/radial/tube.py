"""What the sensors should read, for given values of the unknowns.

The inner temperature drives the wall at the tube's middle, which gives `surface`. The power drives that wall
again, which gives `inner`, and the mean wall of the whole length, which gives `whole`.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from ...inputs.measurements import Array
from .cache import CachedFunction
from .crank_nicolson import crank_nicolson
from .face_loss import FaceLoss
from .heating import Heating, tube_length, usual_middle_share
from .model import Excitation, Wall
from .readings import Readings, Zeroed
from .settings import RadialProblem

Values: TypeAlias = Mapping[str, float]


class Tube:
    def __init__(self, problem: RadialProblem, readings: Readings) -> None:
        self.problem, self.readings = problem, readings
        self.time = time = readings.times()
        self._heated = readings.heated.series.at(time)
        self._air = readings.air.series.at(time) if readings.air else np.zeros_like(time)
        self.inner = readings.excited(time, self._heated, self._air).inner
        self.channels: dict[str, Zeroed] = {"surface": readings.surface}
        """Those that are fitted."""
        self.heating = None
        if readings.power and readings.resistor:
            self.heating = Heating(time, readings.power, readings.resistor.series, self.inner)
            self.channels |= {"inner": readings.heated} | (
                {"whole": readings.whole} if readings.whole else {}
            )

        room, face = readings.heated.zero, readings.surface.series.at(time)
        final = _final_rise(time, face)
        self.loss = FaceLoss(problem, room, face, final)
        if readings.whole:
            self._whole_loss = FaceLoss(problem, room, readings.whole.series.at(time), final)
        self._mean = room + (self.inner + face) / 2
        # k shows in the drop across the wall, so each moment counts by that.
        weights = np.gradient(time) * (self.inner - face) ** 2 + 1e-300
        self.temperature = problem.options.temperature or float(np.average(self._mean, weights=weights))
        """At which `k` holds."""
        # The middle's excess over the mean is flat-topped, with about half the curvature of a cosine.
        excess = 1 - 1 / usual_middle_share(problem.specimen, problem.known)
        self._curvature = excess / 2 * (2 * math.pi / tube_length(problem.specimen)) ** 2
        solvers = {"surface": self._middle_face, "inner": self._middle_bore, "whole": self._mean_face}
        self._solved = {name: CachedFunction(solver) for name, solver in solvers.items()}

    def wall(self, values: Values) -> Wall:
        """At the tube's middle."""
        return Wall(
            *_bulk(values),
            self.loss.h(values)[0] * values["middle_h"],
            values["grading"],
            values["anisotropy"] * self._curvature,
            values["inner_contact"],
        )

    def scaled(self, values: Values, biot: float, diffusion_time: float) -> dict[str, float]:
        """The `values` with the two results that give these numbers, on which `surface` mainly depends."""
        ratio, scaled = self.wall(values).biot / biot, dict(values)
        name = self.problem.options.fitted
        scaled[name] *= ratio if name == "k" else 1 / ratio
        return scaled | {"rho_cp": scaled["k"] * diffusion_time / values["wall_thickness"] ** 2}

    def expected(self, values: Values) -> dict[str, Array]:
        """The rise of each of the `channels`, at its own times."""
        rises = {}
        for name, rise in self.channels.items():
            at = rise.series.time
            if name == "inner":
                seen = np.interp(at - values["inner_lag"], self.time, self._solved[name](values))
            else:
                seen = self._filmed(self._solved[name](values), at, values)
            rises[name] = seen + values.get(f"{name}_zero", 0.0)
        return rises

    def surface(self, values: Values, at: Array) -> Array:
        return self._filmed(self._middle_face(values), at, values)

    def _middle_face(self, values: Values) -> Array:
        time, _, air = self._linearised(self.loss, values)
        excitation = Excitation(time, self.inner - values.get("inner_zero", 0.0), air, values["inner_lag"])
        solve = Wall.surface if self.problem.options.solver == "modal" else crank_nicolson
        return solve(self.wall(values), excitation)

    def _middle_bore(self, values: Values) -> Array:
        """With what its contact adds."""
        assert self.heating, "only with the power is this channel fitted"
        wall, flux = self.wall(values), self.heating.into_middle(values)
        return self._under_flux(wall, flux, self.loss, values)[0] + wall.contact * flux

    def _mean_face(self, values: Values) -> Array:
        assert self.heating, "only with the power is this channel fitted"
        wall = Wall(*_bulk(values), self.loss.h(values)[0], values["grading"])
        return self._under_flux(wall, self.heating.flux(values), self._whole_loss, values)[1]

    def _under_flux(self, wall: Wall, flux: Array, loss: FaceLoss, values: Values) -> tuple[Array, Array]:
        time, pace, air = self._linearised(loss, values)
        return wall.under_flux(time, flux / pace, air)

    def _linearised(self, loss: FaceLoss, values: Values) -> tuple[Array, Array, Array]:
        """The time, its pace and the air with which a wall of constant `k` and `h` behaves as the real one.

        A higher `k` is a quicker clock. What the face loses beyond a constant `h` is known from its
        measured temperature, and acts as colder air.
        """
        pace = np.exp(values["k_slope"] * (self._mean - self.temperature))
        time = np.append(0, np.cumsum(np.diff(self.time) * (pace[1:] + pace[:-1]) / 2))
        (final, h), face = loss.h(values), loss.rise / gain(values)
        if "draught" in values:
            h = h * (1 + values["draught"] * (self.time >= values["draught_from"]))
        air = values["air_share"] * (self._air - values["room"])
        return time, pace, face - h / (final * pace) * (face - air)

    def _filmed(self, face: Array, at: Array, values: Values) -> Array:
        return np.asarray(gain(values) * np.interp(at, self.time, face) + values["surface_drift"] * at)


def _bulk(values: Values) -> tuple[float, float, float, float]:
    outer = values["outer_diameter"] / 2
    return outer - values["wall_thickness"], outer, values["k"], values["rho_cp"]


def gain(values: Values) -> float:
    return values["surface_gain"] * values["calibration_gain"]


def _final_rise(time: Array, face: Array) -> float:
    """The highest, or where a face that is still rising will level off, roughly."""
    late, latest = (float(np.mean(face[time >= time[-1] - share * np.ptp(time)])) for share in (0.3, 0.1))
    return float(np.percentile(face, 98)) + 10 * max(latest - late, 0.0)
