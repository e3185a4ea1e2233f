"""What the protocols share that heat at a constant voltage, power or flux."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import model_validator

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Duration, Flux, Power, Quantity, Settings, Uncertain, relative_std
from ..analysis.method import SpecimenT
from ..analysis.methods.constant_heating import HeatingKnown, mean_while_on
from .bench import Bench
from .common import Equilibrate, Hold, SteadySettings, UntilSteady
from .phase import Climate, Demand, Phase, Sample, State
from .protocol import Interval, Protocol, Recorded, Sampling, Steps

_UNSTATED_RESISTANCE_ERROR = 0.005
"""Serves only to choose between the stated resistance and the measured current."""


class ConstantHeat(Settings):
    """With none of these keys, the run's known power or flux, or else the paper's flux."""

    voltage: Annotated[float, Quantity("V", gt=0)] | None = None
    power: Power | None = None
    flux: Flux | None = None

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if sum(value is not None for value in (self.voltage, self.power, self.flux)) > 1:
            raise InputError("give only one of voltage, power and flux")
        return self


class HeatingAcquire(SteadySettings):
    duration: Duration | None = None
    """Heat for this long, in place of waiting for a steady state."""


class HeatingSampling(Sampling):
    interval: Interval = 5.0


class HeatingSteps(Steps):
    heat: ConstantHeat = ConstantHeat()
    acquire: HeatingAcquire = HeatingAcquire()
    sampling: HeatingSampling = HeatingSampling()


KnownT = TypeVar("KnownT", bound=HeatingKnown)
StepsT = TypeVar("StepsT", bound=HeatingSteps)


class SwitchOn(Phase):
    state = State.HEAT
    timeout = 300.0
    status = "the supply gives no voltage"

    def __init__(self, demand: Demand) -> None:
        self._demand = demand

    def step(self, sample: Sample, elapsed: float) -> Demand:
        self.done = elapsed > 0 and sample.value("heater.voltage") > 0
        return self._demand


class ConstantHeatingProtocol(Protocol[SpecimenT, KnownT, StepsT]):
    climate: Climate | None = None

    def __init__(self, specimen: SpecimenT, known: KnownT, steps: StepsT, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("supply")
        heat = steps.heat
        if heat.voltage is None:
            power = heat.power or known.power if heat.flux is None else None
            self.power = float(power or (heat.flux or self.usual_flux) * self.heated_area)
        else:
            self.power = heat.voltage**2 / (bench.resistance or math.inf)
        bench.need_power("heat", self.power)

    @property
    @abstractmethod
    def heated_area(self) -> float:
        """The foil's power over this area is the method's flux."""

    @property
    @abstractmethod
    def usual_flux(self) -> float:
        """For a run that does not say how to heat."""

    @property
    @abstractmethod
    def time_constant(self) -> float:
        """A rough guess at the specimen's."""

    @property
    def expected_duration(self) -> float:
        acquire = self.steps.acquire
        heating = acquire.duration or min(acquire.window + 5 * self.time_constant, acquire.timeout)
        return self.steps.equilibrate.window + heating + min(self.time_constant, self.steps.cool.timeout)

    def heating(self, baseline: Equilibrate, watched: Sequence[str]) -> list[Phase]:
        """The phases, given the first of them and the channels that must level off."""
        voltage, acquire = self.steps.heat.voltage, self.steps.acquire
        demand = Demand(power=None if voltage else self.power, voltage=voltage, climate=self.climate)
        if acquire.duration:
            return [baseline, SwitchOn(demand), Hold(State.ACQUIRE, demand, acquire.duration)]
        return [baseline, SwitchOn(demand), UntilSteady(watched, acquire, lambda _: demand, baseline)]

    def prepare(self, recorded: Recorded) -> tuple[KnownT, Measurements]:
        on, frames = recorded.marks["heat_on"], recorded.data.frames
        span = on - self.steps.equilibrate.window, recorded.marks.get("heat_off", math.inf)
        channels = {
            name: series.between(*span).shifted(on) for name, series in recorded.data.channels.items()
        }
        data = Measurements(channels, frames and frames.between(*span).shifted(on))
        return self.known.model_copy(update=self.measured(data)), data

    def measured(self, data: Measurements) -> dict[str, Any]:
        """The keys of `known` that the recording settles."""
        return {
            "heater_on": 0.0,
            "heater_off": None,
            "power": as_stated(delivered_power(self.bench, data), self.known.power),
        }


def delivered_power(bench: Bench, data: Measurements) -> float:
    """From volts and amps, or from volts and the stated resistance where that is more precise."""
    volts, amps = (mean_while_on(data.channels[f"heater.{name}"]) for name in ("voltage", "current"))
    if not volts > 0:
        raise InputError("heat: the supply reported no voltage while it heated, so the power is not known")
    resistance, step = bench.resistance, bench.current_step or 0.0
    rounding = step / math.sqrt(12)
    if resistance is not None:
        stated = relative_std(resistance)
        current, power = volts / resistance, volts**2 / resistance
        error = current * (_UNSTATED_RESISTANCE_ERROR if stated is None else stated)
        if error < rounding and not abs(amps - current) > step + 3 * error:
            return power if stated is None else Uncertain(power, stated * power)
    if not amps > 0:
        raise InputError("heat: the supply reported no current while it heated, so the power is not known")
    return Uncertain(volts * amps, volts * rounding)


def as_stated(measured: float, stated: float | None) -> float:
    """The measured value, with the relative uncertainty that the run states for it, if any."""
    share = relative_std(stated)
    return measured if share is None else Uncertain(measured, measured * share)
