"""A needle or a wire in the specimen, heated at a constant power for a set time."""

from collections.abc import Sequence

from ..analysis.inputs.measurements import Measurements, Series
from ..analysis.inputs.settings import Duration, Power, Settings
from ..analysis.methods.constant_heating import mean_while_on
from ..analysis.methods.line_source.settings import LineKnown, Medium
from .bench import Bench
from .common import Equilibrate, Hold
from .constant_heating import SwitchOn, as_stated, delivered_power
from .phase import Demand, Phase, State
from .protocol import Protocol, Recorded, Steps

_USUAL_POWER = 4.0  # W/m
_FINE_CURRENT = 0.002
"""The step of a current's reading, as a share of it, below which the logged power is followed."""


class LineHeat(Settings):
    power: Power | None = None
    """Without it, 4 W for each metre."""


class LineAcquire(Settings):
    duration: Duration = 300.0


class LineSteps(Steps):
    heat: LineHeat = LineHeat()
    acquire: LineAcquire = LineAcquire()


class LineSourceProtocol(Protocol[Medium, LineKnown, LineSteps]):
    steps_model = LineSteps
    templates = ("thermorig.protocols", "templates/line-source")

    def __init__(self, specimen: Medium, known: LineKnown, steps: LineSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        bench.need_source("supply")
        bench.need_channels("probe")
        self._power = steps.heat.power or known.power or _USUAL_POWER * known.heated_length
        bench.need_power("heat.power", self._power)

    @property
    def channels(self) -> Sequence[str]:
        return list(dict.fromkeys([self.bench.sensor, "probe"]))

    @property
    def expected_duration(self) -> float:
        return self.steps.equilibrate.window + 1.2 * self.steps.acquire.duration

    def phases(self) -> list[Phase]:
        demand = Demand(power=self._power)
        heating = Hold(State.ACQUIRE, demand, self.steps.acquire.duration)
        return [Equilibrate(self.channels, self.steps.equilibrate), SwitchOn(demand), heating]

    def prepare(self, recorded: Recorded) -> tuple[LineKnown, Measurements]:
        on = recorded.marks["heat_on"]
        span = on - self.steps.equilibrate.window, recorded.marks.get("heat_off", float("inf"))
        logged = {name: series.between(*span).shifted(on) for name, series in recorded.data.channels.items()}
        power = as_stated(delivered_power(self.bench, Measurements(logged)), self.known.power)
        channels = {"probe": logged["probe"]}
        if (self.bench.current_step or 0.0) < _FINE_CURRENT * mean_while_on(logged["heater.current"]):
            # A tick reads what the tick before it set.
            channels["power"] = Series(logged["heater.power"].time[:-1], logged["heater.power"].values[1:])
        return self.known.model_copy(update={"heater_on": 0.0, "power": power}), Measurements(channels)
