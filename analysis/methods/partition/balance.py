"""The plates' heat balances as a problem of least squares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...fitting.least_squares import Fit, Parameter, fit
from ...inputs.measurements import Array, Series
from ..constant_heating import has_baseline, zero_of
from .model import Collocation, Plate, Share, linear_rise, radiated
from .settings import RESULTS, PartitionKnown, Plates


@dataclass(frozen=True)
class Balance:
    """`measured` holds `back`, and may hold `front` and `camera`, which both see the front plate."""

    specimen: Plates
    known: PartitionKnown
    linear: bool
    ambient: float
    flux: float
    measured: Mapping[str, Series]

    def plate(self, channel: str, values: Mapping[str, float]) -> Plate:
        share = Share(values["c"], values["d"], values["b"])
        capacity = values["rho_cp"] * self.specimen.thickness
        own = share if channel == "back" else share.rest()
        return Plate(capacity, values["h"], self._emissivity(channel), self.ambient, self.flux, own)

    def rise(self, channel: str, values: Mapping[str, float], time: Array) -> Array:
        plate = self.plate(channel, values)
        return linear_rise(plate, time) if self.linear else Collocation(time).rise(plate)

    def solve(self, held: Mapping[str, float], start: Fit | None, leeway: Sequence[Array]) -> Fit:
        """Fit whichever of the five parameters are not `held`."""
        guess = dict.fromkeys(RESULTS, 1.0) if start else self._guess()
        parameters = [p for p in self._parameters(guess) if p.name not in held]
        names = [p.name for p in parameters]
        solvers = {
            name: lru_cache(maxsize=8)(
                partial(linear_rise, time=series.time) if self.linear else Collocation(series.time).rise
            )
            for name, series in self.measured.items()
        }

        def residuals(numbers: Array) -> Array:
            values = {**held, **dict(zip(names, numbers, strict=True))}
            parts = []
            for name, series in self.measured.items():
                rise = solvers[name](self.plate(name, values))
                if name == "camera":
                    rise = rise * (values["camera.gain"] + values["camera.bend"] * (1 - rise / rise.max()))
                parts.append(self.ambient + values.get(f"{name}.zero", 0.0) + rise - series.values)
            return np.concatenate(parts)

        if start is not None and [p.name for p in start.parameters] != names:
            return self.solve(held, None, leeway)
        return fit(residuals, parameters, self.measured, start=start, disturbances=leeway, model_error=0.002)

    def _parameters(self, guess: Mapping[str, float]) -> list[Parameter]:
        duration = self.measured["back"].time[-1]
        parameters = [
            Parameter("c", "", guess["c"], 0.0, 1.0),
            Parameter("d", "", guess["d"], -1.0, 1.0),
            Parameter("b", "1/s", guess["b"], 0.05 / duration, 1000 / duration, log=True, essential=False),
            Parameter("h", "W/m^2/K", guess["h"], 0.01, 1e4, log=True),
            Parameter("rho_cp", "J/m^3/K", guess["rho_cp"], 1e3, 1e9, log=True),
        ]
        parameters += [zero_of(name) for name, series in self.measured.items() if has_baseline(series)]
        if "camera" in self.measured:
            # The camera has its scale from the front thermocouple, so it must not vote on it again.
            parameters.append(Parameter("camera.gain", "", 1.0, log=True, essential=False))
            # Its response is never quite that of the stated band, which would pass into d and b.
            parameters.append(Parameter("camera.bend", "", 0.0, essential=False))
        return parameters

    def _emissivity(self, channel: str) -> float:
        return self.specimen.back_emissivity if channel == "back" else self.specimen.front_emissivity

    def _guess(self) -> dict[str, float]:
        """Integrated over time, the balances are linear in all but b, so that b alone must be searched."""
        time = np.linspace(0, self.measured["back"].time[-1], 400)
        back = self._terms("back", time)
        h, rho_cp = self.known.h, self.known.rho_cp
        if h is None or rho_cp is None:
            both = back + self._terms("front", time)
            found = np.linalg.lstsq(both[:, :2], self.flux * time - both[:, 2])[0]
            h, rho_cp = h or max(found[1], 0.1), rho_cp or max(found[0] / self.specimen.thickness, 1e4)
        received = back @ [rho_cp * self.specimen.thickness, h, 1.0] / self.flux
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
