"""The plates' heat balances as a problem of least squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...fitting.least_squares import Fit
from ...fitting.parameters import Prior
from ...inputs.measurements import Array, Series
from ..heating_errors import Air
from ..simpler_fits import Found, fit_what_shows
from .model import Collocation, Plate, Share, linear_rise, radiated, stirred
from .parameters import parameters
from .settings import RESULTS, PartitionProblem


@dataclass(frozen=True)
class Balance:
    """`measured` holds `back`, and may hold `front` and `camera`, which both see the front plate."""

    problem: PartitionProblem
    linear: bool
    ambient: float
    air: Air
    flux: float
    measured: Mapping[str, Series]

    def plate(self, channel: str, values: Mapping[str, float]) -> Plate:
        capacity = values["rho_cp"] * self.problem.specimen.thickness + values["foil_capacity"] / 2
        share = Share(
            values["c"], values["d"], values["b"], values["joints.imbalance"], 2 * values["joints"] / capacity
        )
        own, sign = (share, 1) if channel == "back" else (share.rest(), -1)
        h, exponent = values["h"] * (1 + sign * values["convection.imbalance"]), values["convection.exponent"]
        return Plate(capacity, h, self._emissivity(channel), self.ambient, self.flux, own, exponent)

    def solve(self, held: Mapping[str, float], start: Fit | None, rate: Prior | None = None) -> Found:
        """Fit whichever of the five parameters are not `held`. `rate` is a prior for b."""
        models = {name: ChannelModel(self, name) for name in self.measured}
        return fit_what_shows(
            lambda values: {name: model.reading(values) for name, model in models.items()},
            parameters(self.problem, self.measured, self.air, rate),
            self.measured,
            self.problem,
            start,
            results=RESULTS,
            held={**held, "convection.exponent": 0.0} if self.linear else held,
            guess=self._guess,
            draught=lambda values, onset: np.concatenate(
                [model.draught(values, onset) for model in models.values()]
            ),
        )

    def _emissivity(self, channel: str) -> float:
        specimen = self.problem.specimen
        return specimen.back_emissivity if channel == "back" else specimen.front_emissivity

    def _guess(self) -> dict[str, float]:
        """Integrated over time, the balances are linear in all but b, so that b alone must be searched."""
        time, thickness = np.linspace(0, self.measured["back"].time[-1], 400), self.problem.specimen.thickness
        back = self._terms("back", time)
        h, rho_cp = self.problem.known.h, self.problem.known.rho_cp
        if h is None or rho_cp is None:
            both = back + self._terms("front", time)
            found = np.linalg.lstsq(both[:, :2], self.flux * time - both[:, 2])[0]
            h, rho_cp = h or max(found[1], 0.1), rho_cp or max(found[0] / thickness, 1e4)
        received = back @ [rho_cp * thickness, h, 1.0] / self.flux
        trials = []
        for b in np.geomspace(1, 300, 16) / time[-1]:
            design = np.column_stack([time, -np.expm1(-b * time) / b])
            c, d = np.linalg.lstsq(design, received)[0]
            trials.append((np.linalg.norm(design @ [c, d] - received), c, d, b))
        return dict(zip(RESULTS, [*min(trials)[1:], h, rho_cp], strict=True))

    def _terms(self, channel: str, time: Array) -> Array:
        """Columns of the rise, its integral, and the integral of the radiated flux."""
        rise = self.measured[channel].at(time) - self.ambient
        losses = [rise, radiated(rise, self._emissivity(channel), self.ambient)]
        return np.column_stack([rise, *cumulative_trapezoid(losses, time, initial=0)])


class ChannelModel:
    """What one channel should read. It remembers its last solutions, since most parameters change none."""

    def __init__(self, balance: Balance, name: str) -> None:
        self._balance, self._name, self._time = balance, name, balance.measured[name].time
        self._solver = lru_cache(maxsize=2)(lambda delay: Collocation(self._times(delay)))
        self._heated = lru_cache(maxsize=16)(self._solve)

    def reading(self, values: Mapping[str, float]) -> Array:
        balance, name = self._balance, self._name
        plate, time, swing = balance.plate(name, values), balance.air.swing.time, balance.air.moved(values)
        # The readings are already timed by the stated lag.
        delay = 0.0 if name == "camera" else values["sensor_lag"] - (balance.problem.known.sensor_lag or 0.0)
        rise, throughout = self._heated(plate, delay)
        air, walls = (values["unsettled"] + share * swing for share in (1, values["walls"]))
        rise = rise + np.interp(self._time, time, stirred(plate, time, throughout, air, walls))
        if name == "camera":
            gain = values["camera.gain"] + values["camera.bend"] * (1 - rise / rise.max())
            rise = gain * rise + values["camera.drift"] * self._time
        else:
            rise = (1 - values["sensor_pull"]) * rise
        return np.asarray(balance.ambient + values[f"{name}.zero"] + rise)

    def draught(self, values: Mapping[str, float], onset: float) -> Array:
        """How the reading would change if `h` doubled at `onset`, to first order."""
        plate, time = self._balance.plate(self._name, values), self._balance.air.swing.time
        rise = self._heated(plate, 0.0)[1]
        convected, slope = plate.convection(rise)
        colder = -convected / slope * (time > onset)  # it acts as colder air does
        return np.interp(self._time, time, stirred(plate, time, rise, colder, np.zeros_like(time)))

    def _times(self, delay: float) -> Array:
        return np.append(self._time - delay, self._balance.air.swing.time)

    def _solve(self, plate: Plate, delay: float) -> list[Array]:
        """The rise in still air, at the channel's times and at the air's."""
        linear = self._balance.linear
        rise = linear_rise(plate, self._times(delay)) if linear else self._solver(delay).rise(plate)
        return np.split(rise, [len(self._time)])
