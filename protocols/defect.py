"""A brick soaked in a furnace, then filmed as it cools in the room."""

import math
from collections.abc import Sequence

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Duration, Settings, Slope, Temperature, TemperatureStep
from ..analysis.inputs.units import ZERO_CELSIUS, celsius
from ..analysis.methods.defect.settings import BrickSpecimen, Known, sound_brick
from .bench import Bench
from .common import HOUR, Confirm, CoolSettings, Equilibrate, EquilibrateSettings
from .phase import Demand, Phase, Sample, State
from .protocol import Protocol, Recorded, Steps

_EXPOSURE = "exposure"
_ROOM = ZERO_CELSIUS + 22
_SOAK_INTERVAL = 5.0
_SOAK_STORED_RATE = 1 / 300
_TIME_CONSTANTS = 6
_PROMPT = "the brick is soaked: confirm to turn the furnace off, then put the brick under the camera"


class HeatSettings(Settings):
    setpoint: Temperature = ZERO_CELSIUS + 250
    within: TemperatureStep = 3.0
    """Of the setpoint, for time to count as soaking."""
    soak: Duration | None = None
    """The default is six time constants of the brick."""
    timeout: Duration = 2 * HOUR
    """For the furnace to reach its setpoint, on top of the soak."""
    wait: Duration = HOUR
    """How long the soaked brick may wait for a person."""


class AcquireSettings(Settings):
    duration: Duration = 600.0
    """Of the film, from the start of cooling."""
    transfer: Duration = 120.0
    """The longest that the brick may take to come before the camera."""


class DefectEquilibrate(EquilibrateSettings):
    """The soak erases the brick's history, so a furnace that is still cooling slowly may start."""

    window: Duration = 60.0
    max_slope: Slope = 1 / 60


class DefectCool(CoolSettings):
    within: TemperatureStep = 25.0
    timeout: Duration = 6 * HOUR


class DefectSteps(Steps):
    equilibrate: DefectEquilibrate = DefectEquilibrate()
    heat: HeatSettings = HeatSettings()
    acquire: AcquireSettings = AcquireSettings()
    cool: DefectCool = DefectCool()


class _Soak(Phase):
    state = State.HEAT
    interval = _SOAK_INTERVAL
    stored_rate = _SOAK_STORED_RATE

    def __init__(self, sensor: str, settings: HeatSettings, soak: float) -> None:
        self.timeout = settings.timeout + soak
        self._sensor = sensor
        self._settings = settings
        self._left = soak
        self._elapsed = 0.0

    def step(self, sample: Sample, elapsed: float) -> Demand:
        setpoint = self._settings.setpoint
        if abs(sample.value(self._sensor) - setpoint) <= self._settings.within:
            self._left -= elapsed - self._elapsed
            self.status = f"soaking, {max(self._left, 0) / 60:.0f} min to go"
        else:
            self.status = f"{self._sensor} is not at {celsius(setpoint)}"
        self.done, self._elapsed = self._left <= 0, elapsed
        return Demand(setpoint=setpoint)


class _Film(Phase):
    """With the furnace off, counts its time from when the camera sees a hot face that has begun to cool."""

    state = State.ACQUIRE

    def __init__(self, settings: AcquireSettings, rise: float, switches: frozenset[str]) -> None:
        self.timeout = settings.transfer
        self.status = "the camera sees no hot brick that cools"
        self._duration = settings.duration
        self._rise = rise
        self._demand = Demand(switches=switches)
        self._hottest = -math.inf
        self._end: float | None = None

    def step(self, sample: Sample, elapsed: float) -> Demand:
        surface = sample.value("surface")
        if surface > self._hottest:
            self._hottest = surface
        if self._end is None and _ROOM + self._rise / 2 < surface < self._hottest - self._rise / 200:
            self._end, self.timeout = elapsed + self._duration, math.inf
        if self._end is not None:
            self.done, self.status = elapsed >= self._end, f"{max(self._end - elapsed, 0):.0f} s to go"
        return self._demand


class DefectProtocol(Protocol[BrickSpecimen, Known, DefectSteps]):
    steps_model = DefectSteps
    templates = ("thermorig.protocols", "templates/defect")
    stored_rate = 1.0
    running_estimates = False

    def __init__(self, specimen: BrickSpecimen, known: Known, steps: DefectSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("furnace")
        bench.need_temperature("heat.setpoint", steps.heat.setpoint)
        bench.need_channels("surface")
        if bench.frame_rate is None:
            raise InputError("this method needs a camera; add one to the rig file")
        if known.ambient is None and "ambient" not in bench.channels:
            raise InputError("known.ambient: add it, or give the rig a sensor of that name")
        if known.exposed is not None:
            raise InputError("known.exposed: a run finds it in the frames; remove it")
        if steps.heat.setpoint < _ROOM + 20:
            raise InputError(f"heat.setpoint: it must be at least {celsius(_ROOM + 20)}; raise it")
        rates = bench.frame_rate, steps.sampling.frame_rate, steps.sampling.stored_rate
        if min(rate for rate in (*rates, self.stored_rate) if rate is not None) * steps.acquire.duration < 10:
            raise InputError("acquire.duration: the fit needs 10 frames; lengthen it, or store more a second")

    @property
    def channels(self) -> Sequence[str]:
        return [self.bench.sensor, "surface"]

    @property
    def _time_constant(self) -> float:
        """Of the brick in the furnace: that of its faces, plus that of conduction to its middle."""
        setpoint = self.steps.heat.setpoint
        brick = sound_brick(self.specimen, self.known, setpoint)
        area_per_volume = sum(2 / size for size in brick.size)
        conduction = brick.diffusivity * sum((math.pi / size) ** 2 for size in brick.size)
        return brick.rho_cp / (brick.film("side", setpoint) * area_per_volume) + 1 / conduction

    @property
    def _soak(self) -> float:
        return self.steps.heat.soak or _TIME_CONSTANTS * self._time_constant

    @property
    def filmed_duration(self) -> float:
        return self.steps.equilibrate.window + self.steps.acquire.duration

    @property
    def expected_duration(self) -> float:
        return HOUR / 2 + self._soak + self.filmed_duration + min(2 * HOUR, self.steps.cool.timeout)

    def phases(self) -> list[Phase]:
        heat, relay = self.steps.heat, frozenset({_EXPOSURE}.intersection(self.bench.outputs))
        waiting = Confirm(_PROMPT, heat.wait, Demand(setpoint=heat.setpoint))
        waiting.stored_rate = _SOAK_STORED_RATE
        return [
            Equilibrate([self.bench.sensor], self.steps.equilibrate),
            _Soak(self.bench.sensor, heat, self._soak),
            *([] if relay else [waiting]),
            _Film(self.steps.acquire, heat.setpoint - _ROOM, relay),
        ]

    def prepare(self, recorded: Recorded) -> tuple[Known, Measurements]:
        if "acquire" not in recorded.marks:
            raise InputError("the run ended before the brick was exposed")
        start, data = recorded.marks["acquire"], recorded.data
        air = {name: data.channels[name].between(start) for name in {"ambient"} & data.channels.keys()}
        return self.known, Measurements(air, data.frames and data.frames.between(start).shifted(start))
