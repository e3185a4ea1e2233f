"""Two slabs filmed while a lamp heats the upper one."""

import math
from collections.abc import Sequence

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Delay, Duration, Power, Settings, Slope, TemperatureStep
from ..analysis.methods.interface.settings import Known, Slabs
from .bench import Bench
from .common import Equilibrate, EquilibrateSettings, Hold
from .phase import Demand, Phase, Sample, State
from .protocol import Protocol, Recorded, Steps

_DIFFUSION_TIMES = 6
_TICKS = 80  # while the lamp is on
_SHORTEST_TICK = 0.05
_FEWEST_FRAMES = 8
_EQUILIBRATE_STORED_RATE = 0.1


class InterfaceEquilibrate(EquilibrateSettings):
    window: Duration = 30.0
    max_slope: Slope = 0.2 / 60


class HeatSettings(Settings):
    power: Power | None = None
    """Of a lamp on a supply. The default is the rig's `max_power`."""
    margin: TemperatureStep = 10.0
    """The lamp goes off early when the face comes this near the rig's `max_temperature`."""


class AcquireSettings(Settings):
    duration: Duration | None = None
    """Of the light. The default is six diffusion times of the upper slab."""
    afterwards: Delay = 0.0
    """How long the filming goes on in the dark."""


class InterfaceSteps(Steps):
    equilibrate: InterfaceEquilibrate = InterfaceEquilibrate()
    heat: HeatSettings = HeatSettings()
    acquire: AcquireSettings = AcquireSettings()


class _Illuminate(Hold):
    """A large flaw heats up fast. Ending early keeps the run, where a trip would lose it."""

    def __init__(self, demand: Demand, duration: float, sensor: str, ceiling: float) -> None:
        super().__init__(State.ACQUIRE, demand, duration)
        self._sensor = sensor
        self._ceiling = ceiling

    def step(self, sample: Sample, elapsed: float) -> Demand:
        demand = super().step(sample, elapsed)
        if not self.done and sample.value(self._sensor) >= self._ceiling:
            self.done, self.warning = (
                True,
                "the lamp went off early, since the face came near the rig's limit",
            )
        return demand


class InterfaceProtocol(Protocol[Slabs, Known, InterfaceSteps]):
    steps_model = InterfaceSteps
    templates = ("thermorig.protocols", "templates/interface")
    stored_rate = None
    running_estimates = False

    def __init__(self, specimen: Slabs, known: Known, steps: InterfaceSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("relay", "supply")
        if bench.frame_rate is None:
            raise InputError("the rig has no camera; this method needs a calibrated one")
        bench.need_channels("surface", "surface.max")
        if steps.heat.power and bench.source == "relay":
            raise InputError("heat.power: a relay only switches the lamp; remove this key")
        bench.need_power("heat.power", steps.heat.power or 0.0)
        if known.heater_off:
            raise InputError("known.heater_off: a run measures it; set acquire.duration instead")
        self._lit = steps.acquire.duration or _DIFFUSION_TIMES * specimen.upper.diffusion_time
        sampling = steps.sampling
        rates = (bench.frame_rate, sampling.frame_rate, sampling.stored_rate)
        frames = self._lit * min(rate for rate in rates if rate is not None)
        if frames < _FEWEST_FRAMES:
            raise InputError(
                f"acquire.duration: {self._lit:.3g} s of light gives {math.floor(frames)} stored frames, and "
                f"{_FEWEST_FRAMES} are needed; lengthen it or raise the frame rate"
            )
        self._baseline = self._lit * max(0.1, 2 / frames)

    @property
    def channels(self) -> Sequence[str]:
        return ["surface"]

    @property
    def filmed_duration(self) -> float:
        return self._baseline + self._lit + self.steps.acquire.afterwards

    @property
    def expected_duration(self) -> float:
        capacity = sum(slab.rho_cp * slab.thickness for slab in (self.specimen.upper, self.specimen.lower))
        excess = self.known.flux * self._lit / capacity / self.steps.cool.within
        cooling = capacity / max(self.known.h, 1.0) * math.log(max(excess, 1.0))
        return self.steps.equilibrate.window + self.filmed_duration + min(cooling, self.steps.cool.timeout)

    def phases(self) -> list[Phase]:
        steps, bench = self.steps, self.bench
        settling = Equilibrate(self.channels, steps.equilibrate)
        settling.stored_rate = _EQUILIBRATE_STORED_RATE
        lamp = Demand(power=steps.heat.power or bench.max_power)
        tick = min(steps.sampling.interval, max(self._lit / _TICKS, _SHORTEST_TICK))
        filmed: list[Phase] = [
            Hold(State.EQUILIBRATE, Demand(), self._baseline),
            Hold(State.HEAT, lamp, tick),
            _Illuminate(lamp, self._lit - tick, "surface.max", bench.max_temperature - steps.heat.margin),
        ]
        if steps.acquire.afterwards:
            filmed.append(Hold(State.ACQUIRE, Demand(), steps.acquire.afterwards))
        for phase in filmed:
            phase.interval = tick
        return [settling, *filmed]

    def prepare(self, recorded: Recorded) -> tuple[Known, Measurements]:
        frames, marks = recorded.data.frames, recorded.marks
        if frames is None:
            raise InputError("the run stored no frames")
        origin = marks["heat_on"]
        heater_off = marks["heat_off"] - origin if "heat_off" in marks else None
        known = self.known.model_copy(update={"heater_off": heater_off})
        return known, Measurements(frames=frames.between(origin - self._baseline).shifted(origin))
