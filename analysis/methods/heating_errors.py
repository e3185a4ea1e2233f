"""The imperfections that the methods of constant heating share, as parameters with priors.

An effect that some rigs lack altogether has its prior centred on zero. It widens the interval where it is not
stated, and leaves the value of a rig without it as it is.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..fitting.parameters import Parameter
from ..fitting.priors import nuisance
from ..inputs.measurements import Array, Series
from ..method import Problem
from .constant_heating import SENSOR_OFFSET, Heating, has_baseline

AnyProblem: TypeAlias = Problem[Any, Any, Any]

_LAG = 4.0  # s
_PULL = 0.007
_ONE_CYCLE = 1200.0  # s, of a room's thermostat
_SLOW_MODES = 6
_LEAST_UNSETTLED = 0.02  # K


def sensor_lag(problem: AnyProblem, key: str = "known.sensor_lag") -> Parameter:
    return nuisance(problem, key, "s", 0.0, _LAG)


def sensor_pull(problem: AnyProblem) -> Parameter:
    """The share of their rise that all the contact thermometers lose along their wires."""
    return nuisance(problem, "sensor_pull", "", 0.0, _PULL)


def zero_of(name: str) -> Parameter:
    """The unknown by which a channel reads too high."""
    return Parameter(f"{name}.zero", "K", 0.0, essential=False)


def contact_zero(problem: AnyProblem, name: str, series: Series) -> Parameter:
    """Only a baseline shows it well."""
    return (
        zero_of(name) if has_baseline(series) else nuisance(problem, f"{name}.zero", "K", 0.0, SENSOR_OFFSET)
    )


@dataclass(frozen=True)
class Air:
    """How the air moved about its early mean, against the time since switch-on."""

    swing: Series
    spread: float
    """How far it strayed early on, rms."""
    measured: bool

    @classmethod
    def during(cls, heating: Heating, sensors: Collection[Series], usual_spread: float) -> "Air":
        """On an even grid that spans the readings of the `sensors`. Without a record, it holds still."""
        air = None if heating.ideal else heating.air()
        first, last = min(0.0, *(s.time[0] for s in sensors)), max(s.time[-1] for s in sensors)
        time = np.linspace(first, last, max(len(air.time), 200) if air else 200)
        if air is None:
            return cls(Series(time, np.zeros_like(time)), usual_spread, measured=False)
        kelvin = air.at(time)
        early = kelvin[time <= first + _ONE_CYCLE]
        return cls(Series(time, kelvin - early.mean()), float(early.std()), measured=True)

    def unsettled(self, problem: AnyProblem, name: str, follows: float) -> Parameter:
        """How much warmer that mean was than the specimen at first, which `follows` the air by a share."""
        return nuisance(problem, name, "K", 0.0, _LEAST_UNSETTLED + follows * self.spread)

    def unseen(self, problem: AnyProblem) -> Iterator[Parameter]:
        """The slowest cosine modes of air that was not measured. Quicker ones show in the residuals."""
        lowest = _ONE_CYCLE / (2 * float(np.ptp(self.swing.time)))  # in cycles of the thermostat
        for mode in () if self.measured else range(1, _SLOW_MODES + 1):
            # Its variance is spread evenly up to a little beyond the thermostat's frequency.
            size = self.spread * np.sqrt(2 * lowest / 1.5 / (1 + (mode * lowest / 1.5) ** 4))
            yield replace(nuisance(problem, "air", "K", 0.0, float(size)), name=f"air.{mode}")

    def moved(self, values: Mapping[str, float]) -> Array:
        """The swing, as measured or as the `unseen` modes have it."""
        if self.measured:
            return self.swing.values
        return np.asarray(self._cosines @ [values[f"air.{mode}"] for mode in range(1, _SLOW_MODES + 1)])

    @cached_property
    def _cosines(self) -> Array:
        phases = np.linspace(0, np.pi, len(self.swing.time))
        return np.asarray(np.cos(np.outer(phases, np.arange(1, _SLOW_MODES + 1))))
