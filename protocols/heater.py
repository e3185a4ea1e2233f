"""A step test: constant power until the heater's sensor levels off, then a minute with none."""

import math
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from ..analysis.inputs.measurements import Measurements, Series
from ..analysis.inputs.settings import Duration, Power, Settings, Temperature
from ..analysis.inputs.units import celsius
from ..analysis.method import Specimen
from ..analysis.methods.heater.settings import HeaterKnown, drive_channel
from .bench import Bench
from .common import HOUR, Equilibrate, Hold
from .phase import Demand, Phase, Sample, State
from .protocol import Protocol, Recorded, Steps

_SHARE_OF_HEADROOM = 0.6
_LEAST_RISE = 2.0
_LATE_RISE = 0.15
"""The share of the rise that the later half of the time adds, after three time constants or so."""
_DECAY = 60.0
"""It shows the time constant where the rise was cut short. A longer one shows what the model lacks."""


class StepSettings(Settings):
    power: Power | None = None
    """Without it, half the rig's limit."""
    up_to: Temperature | None = None
    """The step ends here at the latest. Without it, 60 % of the way from the start to the rig's limit."""
    timeout: Duration = 4 * HOUR


class HeaterSteps(Steps):
    heat: StepSettings = StepSettings()


class _Rise(Phase):
    state = State.HEAT
    must_finish = False

    def __init__(self, bench: Bench, settings: StepSettings, power: float) -> None:
        self.timeout = settings.timeout
        self._times: list[float] = []
        self._values: list[float] = []
        self._bench, self._up_to, self._power = bench, settings.up_to, power

    def step(self, sample: Sample, elapsed: float) -> Demand:
        bench, value = self._bench, sample.value(self._bench.sensor)
        if not math.isnan(value):
            self._times.append(elapsed)
            self._values.append(value)
            start, halfway = self._values[0], self._values[max(0, bisect(self._times, elapsed / 2) - 1)]
            ceiling = self._up_to or start + _SHARE_OF_HEADROOM * (bench.max_temperature - start)
            level = value - start > _LEAST_RISE and value - halfway < _LATE_RISE * (value - start)
            self.done = level or value >= ceiling
            self.status = f"{bench.sensor} has not levelled off, or reached {celsius(ceiling)}"
        return Demand(power=self._power)


class HeaterProtocol(Protocol[Specimen, HeaterKnown, HeaterSteps]):
    steps_model = HeaterSteps
    templates = ("thermorig.protocols", "templates/heater")

    def __init__(self, specimen: Specimen, known: HeaterKnown, steps: HeaterSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("supply")
        self._power = steps.heat.power or bench.max_power / 2
        bench.need_power("heat.power", self._power)
        bench.need_temperature("heat.up_to", steps.heat.up_to or 0.0)

    @property
    def channels(self) -> Sequence[str]:
        return [self.bench.sensor]

    @property
    def expected_duration(self) -> float:
        return self.steps.equilibrate.window + 2 * min(HOUR / 2, self.steps.heat.timeout)

    def phases(self) -> list[Phase]:
        return [
            Equilibrate(self.channels, self.steps.equilibrate),
            _Rise(self.bench, self.steps.heat, self._power),
            Hold(State.ACQUIRE, Demand(power=0.0), _DECAY),
        ]

    def prepare(self, recorded: Recorded) -> tuple[HeaterKnown, Measurements]:
        origin, channels = recorded.marks["heat_on"], recorded.data.channels
        start = origin - self.steps.equilibrate.window
        power, sensor = (
            channels[n].between(start).shifted(origin) for n in ("heater.power", self.bench.sensor)
        )
        # A tick reads what the tick before it set. The gains act on the power demanded, so that is the drive.
        drive = Series(power.time[:-1], self._power * np.minimum(np.round(power.values[1:] / self._power), 1))
        return self.known, Measurements({drive_channel("W"): drive, "temperature": sensor})
