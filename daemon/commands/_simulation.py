"""Where the simulators are wired in."""

from ...analysis.inputs.errors import located
from ...drivers.clock import Clock
from ...simulators.lab import Heating, Lab, Setup, Station, prepare
from ..config.plan import Plan
from ..config.rig import Rig
from ..events.bus import Event
from ..events.messages import StateChange


def setup_of(plan: Plan) -> Setup:
    inputs = plan.inputs
    return prepare(
        inputs.method, inputs.specimen, inputs.known, plan.simulate, plan.source, f"{plan.key}.simulate"
    )


class Simulation:
    """A rig file's simulators, following the runs that are made on them."""

    def __init__(self, rig: Rig, clock: Clock, *, relocate: bool) -> None:
        stations = [
            Station(
                w.name,
                w.driver,
                w.options,
                *((w.view.region, w.view.calibration, w.view.channel) if w.view else ()),
            )
            for w in rig.instruments.values()
        ]
        heater = rig.file.heater
        heating = (
            Heating(heater.source, heater.output, heater.resistance, heater.power, heater.sensor)
            if heater
            else None
        )
        with located(rig.path):
            self.lab = Lab(stations, heating, clock, relocate=relocate)
        self.stand_in: Plan | None = None
        """A run whose specimen is mounted, whichever run is made."""
        self._mounted: tuple[str, str, Setup] | None = None

    def vet(self, plans: list[Plan]) -> None:
        for plan in plans:
            self.lab.check(setup_of(plan))

    def mount(self, plan: Plan) -> None:
        """The same run again, as for a retry, is spared the faults that it has had."""
        plan = self.stand_in or plan
        if self._mounted is None or self._mounted[:2] != (plan.source, plan.key):
            self._mounted = plan.source, plan.key, setup_of(plan)
        self.lab.mount(self._mounted[2])

    def hear(self, event: Event) -> None:
        if isinstance(event.body, StateChange):
            self.lab.enter(event.body.state)
