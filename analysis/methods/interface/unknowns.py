"""What is uncertain besides the map. Each is one number, fitted with the map under a prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...fitting.parameters import Parameter, Prior
from ...fitting.priors import nuisance
from ...imaging.pixels import Shape
from ...inputs.dotted_keys import numbers, with_number
from ...inputs.measurements import Array
from ...inputs.settings import relative_std
from ..assumed import note_priors
from .laplace import Switching
from .model import Model, Timing
from .settings import InterfaceProblem

# The relative uncertainties of inputs that are stated without one, as a handbook or a calliper gives them.
_HANDBOOK = {"thickness": ("m", 0.005), "k": ("W/m/K", 0.05), "rho_cp": ("J/m^3/K", 0.03)}
_USUAL = {f"specimen.{slab}.{key}": usual for slab in ("upper", "lower") for key, usual in _HANDBOOK.items()}
_USUAL |= {"known.h": ("W/m^2/K", 0.3)}
_FLUX_SPREAD = 0.05
_SWITCHING = 0.005  # how far the lamp's switchings may be off, as a share of the record
_FURTHEST = math.log(30)  # from a prior's mean; a wild trial then stays finite
_INPUTS = {*_USUAL, "known.flux", "known.bottom_h", "known.heater_off"}
IN_MODEL = {*_INPUTS, "lamp.delay", "lamp.warm_up", "lamp.cool_down"}
"""These change the `Model`. The others add to its frames."""


@dataclass(frozen=True)
class Unknowns:
    problem: InterfaceProblem
    timing: Timing
    parameters: Mapping[str, Parameter]
    """By their names in the budget."""
    departures: Array
    """Of those that are `free`, from their priors' means, in standard deviations."""

    @classmethod
    def of(cls, problem: InterfaceProblem, slots: list[Array]) -> "Unknowns":
        listed = [*_inputs(problem, slots[-1][-1]), *_imperfections(problem, slots[-1][-1])]
        parameters = {_prior(parameter).source: parameter for parameter in listed}
        note_priors(problem, listed)
        timing = Timing.of(problem.specimen, problem.known, slots)
        return cls(problem, timing, parameters, np.zeros(sum(_prior(each).std > 0 for each in listed)))

    @cached_property
    def free(self) -> dict[str, float]:
        """The standard deviations of those that are fitted, relative where they are sought by factors."""
        return {name: std for name, each in self.parameters.items() if (std := _prior(each).std) > 0}

    @cached_property
    def values(self) -> dict[str, float]:
        values = {name: each.start for name, each in self.parameters.items()}
        for (name, std), departure in zip(self.free.items(), self.departures, strict=True):
            if self.parameters[name].log:
                values[name] *= math.exp(min(max(std * departure, -_FURTHEST), _FURTHEST))
            else:
                values[name] += std * departure
        return values

    @property
    def switching(self) -> Switching:
        values = self.values
        off, lag = values.get("known.heater_off", self.problem.known.heater_off), values["lamp.warm_up"]
        return Switching(off, values["lamp.delay"], lag, lag * values.get("lamp.cool_down", 1.0))

    def moved(self, step: Array) -> "Unknowns":
        return replace(self, departures=self.departures + step)

    def model(self, cells: Shape) -> Model:
        values, known = self.values, self.problem.known.model_copy(update={"bottom_h": 0.0})
        tables: dict[str, Any] = {"specimen": self.problem.specimen, "known": known}
        for key in _INPUTS & values.keys():
            tables = with_number(tables, key, values[key])
        return Model(tables["specimen"], tables["known"], self.timing.for_lamp(self.switching), cells)


def unstated(problem: InterfaceProblem) -> list[str]:
    """The slabs' inputs that have no uncertainty of their own."""
    slabs = numbers(problem.specimen, "specimen")
    return [key for key, number in slabs if key in _USUAL and relative_std(number) is None]


def _prior(parameter: Parameter) -> Prior:
    assert parameter.prior
    return parameter.prior


def _uncertain(source: str, unit: str, mean: float, std: float, *, log: bool = False) -> Parameter:
    return Parameter(source, unit, mean, log=log, prior=Prior(mean, std, source))


def _inputs(problem: InterfaceProblem, duration: float) -> list[Parameter]:
    """Those that every run states. The flux, the lamp's start and the camera's zero are never exact."""
    known = problem.known
    # An ideal camera has no gain of its own, so the flux stands for that too.
    spread = max(relative_std(known.flux) or _FLUX_SPREAD, _FLUX_SPREAD * problem.options.assume_ideal)
    found = [
        _uncertain("known.flux", "W/m^2", known.flux, spread, log=True),
        _uncertain("lamp.delay", "s", 0, _SWITCHING * duration),
        _uncertain("camera.offset", "K", 0, 2.0),
    ]
    if problem.options.assume_ideal:
        return found
    for key, number in numbers({"specimen": problem.specimen, "known": known}):
        if key in _USUAL and number > 0:
            (unit, usual), stated = _USUAL[key], relative_std(number)
            found.append(_uncertain(key, unit, number, usual if stated is None else stated, log=True))
    if known.heater_off and known.heater_off < duration:
        std = getattr(known.heater_off, "std", _SWITCHING * duration)
        found.append(_uncertain("known.heater_off", "s", known.heater_off, std))
        found.append(_uncertain("lamp.cool_down", "", 1.3, 0.5, log=True))  # times the warm-up
    return found


def _imperfections(problem: InterfaceProblem, duration: float) -> list[Parameter]:
    glare = math.hypot(0.3, 0.7 * problem.known.flux / 1e5)
    return [
        # Metals and ceramics change by some hundredths of a percent a kelvin; k goes either way.
        *(
            nuisance(problem, f"specimen.{slab}.{key}_slope", "1/K", 0, std)
            for slab in ("upper", "lower")
            for key, std in (("k", 7e-4), ("rho_cp", 5e-4))
        ),
        nuisance(problem, "known.side_h", "W/m^2/K", 10, 6, ideal=0),  # still air
        nuisance(problem, "known.bottom_h", "W/m^2/K", 20, 1.0, ideal=0, log=True),
        nuisance(problem, "convection", "1/K", 0, 0.01),  # the share by which h rises
        nuisance(problem, "lamp.warm_up", "s", 0.2, 1.2, ideal=0, log=True),  # a filament's time constant
        nuisance(problem, "lamp.settling", "", 0, 0.005),
        nuisance(problem, "lamp.drift", "", 0, 0.01),
        nuisance(problem, "lamp.glare", "K", 0, glare),
        nuisance(problem, "camera.gain", "", 0, 0.02),
        nuisance(problem, "camera.drift", "K/s", 0, 1.2e-3),  # 0.1 to 0.3 K between shutter corrections
    ]
