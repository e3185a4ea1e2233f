"""A tube heated from inside by a resistor that PID holds at a setpoint."""

from collections.abc import Callable, Sequence

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Measurements, Series
from ..analysis.inputs.settings import Duration, Settings, Temperature, TemperatureStep
from ..analysis.inputs.units import ZERO_CELSIUS, celsius
from ..analysis.methods.radial.settings import RadialKnown, RadialSpecimen
from .bench import Bench
from .common import HOUR, Equilibrate, SteadySettings, UntilSteady
from .phase import Demand, Phase, Sample, State
from .pid import PowerController
from .protocol import Interval, Protocol, Recorded, Sampling, Steps

_TYPICAL_DIFFUSIVITY = 5e-8


class HeatSettings(Settings):
    setpoint: Temperature = ZERO_CELSIUS + 90
    within: TemperatureStep = 0.5
    """Of the setpoint, to end the phase."""
    timeout: Duration = HOUR / 2


class RadialSampling(Sampling):
    interval: Interval = 2.0


class RadialSteps(Steps):
    sampling: RadialSampling = RadialSampling()
    heat: HeatSettings = HeatSettings()
    acquire: SteadySettings = SteadySettings()


class _ReachSetpoint(Phase):
    state = State.HEAT
    must_finish = False  # the fit takes the wall's temperature as it comes

    def __init__(self, sensor: str, settings: HeatSettings, drive: Callable[[Sample], Demand]) -> None:
        self.timeout = settings.timeout
        self.status = f"{sensor} has not reached {celsius(settings.setpoint)}"
        self._sensor = sensor
        self._threshold = settings.setpoint - settings.within
        self._drive = drive

    def step(self, sample: Sample, elapsed: float) -> Demand:
        self.done = sample.value(self._sensor) >= self._threshold
        if self.done and not elapsed:
            self.failure = (
                f"{self._sensor} is at {celsius(sample.value(self._sensor))} already; raise heat.setpoint"
            )
        return self._drive(sample)


class RadialProtocol(Protocol[RadialSpecimen, RadialKnown, RadialSteps]):
    steps_model = RadialSteps
    templates = ("thermorig.protocols", "templates/radial")

    def __init__(
        self, specimen: RadialSpecimen, known: RadialKnown, steps: RadialSteps, bench: Bench
    ) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("supply")
        bench.need_temperature("heat.setpoint", steps.heat.setpoint)
        if bench.pid is None:
            raise InputError("the rig file has no heater.pid; `thermorig tune` finds the gains")
        self._gains = bench.pid
        self._filtered = "inner" not in bench.channels and known.filter is not None
        self._wall = ["surface"] if self._filtered else ["inner", "surface"]
        bench.need_channels(*self._wall)
        on_the_wall = bench.sensor.partition(".")[0] in self._wall
        self._by_power = specimen.length is not None and not self._filtered and not on_the_wall
        if (
            specimen.length is not None
            and not self._by_power
            and not (known.h or known.k or known.orientation)
        ):
            raise InputError(
                "known.h: this key is missing; add it or known.orientation, since finding k from the power "
                "needs one sensor on the resistor, as heater.sensor, and another named inner"
            )

    @property
    def channels(self) -> Sequence[str]:
        return [self.bench.sensor, *self._wall]

    @property
    def expected_duration(self) -> float:
        settling = HOUR / 2 + 3 * self.specimen.wall_thickness**2 / _TYPICAL_DIFFUSIVITY
        heating = min(settling, self.steps.heat.timeout + self.steps.acquire.timeout)
        return self.steps.equilibrate.window + heating + min(heating / 4, self.steps.cool.timeout)

    def phases(self) -> list[Phase]:
        sensor, setpoint = self.bench.sensor, self.steps.heat.setpoint
        controller = PowerController(self._gains, setpoint, self.bench.max_power)

        def drive(sample: Sample) -> Demand:
            power = controller.power(sample.readings[sensor].time, sample.value(sensor))
            return Demand(power=power, setpoint=setpoint)

        baseline = Equilibrate(self.channels, self.steps.equilibrate)
        return [
            baseline,
            _ReachSetpoint(sensor, self.steps.heat, drive),
            UntilSteady(self._wall, self.steps.acquire, drive, baseline),
        ]

    def prepare(self, recorded: Recorded) -> tuple[RadialKnown, Measurements]:
        origin, channels = recorded.marks["heat_on"], recorded.data.channels
        start = origin - self.steps.equilibrate.window
        names = {name: name for name in (*self._wall, "ambient") if name in channels}
        if self.bench.sensor in channels:
            names["resistor"] = self.bench.sensor
        if self._by_power and "surface.whole" in channels:
            names["whole"] = "surface.whole"
        chosen = {name: channels[source] for name, source in names.items()}
        if self._by_power:
            power = channels["heater.power"].good()  # each reading is of what was set at the tick before it
            chosen["power"] = Series(power.time[:-1], power.values[1:])
        series = {name: channel.between(start).shifted(origin) for name, channel in chosen.items()}
        frames = recorded.data.frames
        return self.known, Measurements(series, frames and frames.between(start).shifted(origin))
