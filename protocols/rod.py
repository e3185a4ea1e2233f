"""A bar heated at one end by a power that swings like a sine, after Ångström."""

import math
from collections.abc import Sequence

from pydantic import Field

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Duration, Power, Settings
from ..analysis.methods.rod.settings import Bar, RodKnown
from .bench import Bench
from .common import Equilibrate
from .phase import Demand, Phase, Sample, State
from .protocol import Interval, Protocol, Recorded, Sampling, Steps

_LEAST_TICKS = 16  # in a period


class Swing(Settings):
    power: Power | None = None
    """At the crest. Without it, the rig's limit."""
    period: Duration = 200.0


class Cycles(Settings):
    cycles: int = Field(default=8, ge=1, le=1000)


class RodSampling(Sampling):
    interval: Interval = 2.0


class RodSteps(Steps):
    heat: Swing = Swing()
    acquire: Cycles = Cycles()
    sampling: RodSampling = RodSampling()


class _Swinging(Phase):
    timeout = math.inf

    def __init__(self, state: State, power: float, period: float, cycles: range) -> None:
        self.state = state
        self._power, self._period, self._cycles = power, period, cycles

    def step(self, sample: Sample, elapsed: float) -> Demand:
        turns = elapsed / self._period
        self.done, self.status = turns >= len(self._cycles), f"cycle {self._cycles.start + int(turns) + 1}"
        # It starts at the crest, so that the heater's sensor warms at once.
        return Demand(power=self._power * (1 + math.cos(2 * math.pi * turns)) / 2)


class RodProtocol(Protocol[Bar, RodKnown, RodSteps]):
    steps_model = RodSteps
    templates = ("thermorig.protocols", "templates/rod")
    stored_rate = 0.5
    varies_heat = True

    def __init__(self, specimen: Bar, known: RodKnown, steps: RodSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("supply")
        self._power = steps.heat.power or bench.max_power
        bench.need_power("heat.power", self._power)
        bench.need_channels(*known.thermocouples)
        if known.camera_span:
            bench.need_channels("surface")
        if steps.heat.period < _LEAST_TICKS * steps.sampling.interval:
            raise InputError(
                f"heat.period: it needs {_LEAST_TICKS} readings or more; lower sampling.interval"
            )

    @property
    def channels(self) -> Sequence[str]:
        return [self.bench.sensor, *(["surface"] if self.known.camera_span else self.known.thermocouples)]

    @property
    def expected_duration(self) -> float:
        heating = self.steps.acquire.cycles * self.steps.heat.period
        return self.steps.equilibrate.window + heating + min(heating / 2, self.steps.cool.timeout)

    def phases(self) -> list[Phase]:
        spells = {State.HEAT: range(1), State.ACQUIRE: range(1, self.steps.acquire.cycles)}
        swings = [_Swinging(state, self._power, self.steps.heat.period, own) for state, own in spells.items()]
        return [Equilibrate(self.channels, self.steps.equilibrate), *swings]

    def prepare(self, recorded: Recorded) -> tuple[RodKnown, Measurements]:
        on, data = recorded.marks["heat_on"], recorded.data
        start, names = on - self.steps.equilibrate.window, {"ambient", *self.known.thermocouples}
        channels = {name: s.between(start).shifted(on) for name, s in data.channels.items() if name in names}
        frames = data.frames.between(start).shifted(on) if data.frames and self.known.camera_span else None
        return self.known, Measurements(channels, frames)
