"""A whole simulated rig: what the command line starts."""

import asyncio
import contextlib
import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any, Self
from weakref import WeakKeyDictionary

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.measurements import Array
from ..analysis.inputs.settings import suggest
from ..drivers.clock import Clock
from .faults import LINK_FAULTS, SENSOR_FAULTS, UNTARGETED_FAULTS, Armed, Fault, Kind, Schedule
from .rig import Heating, Station
from .setup import Setup, prepare
from .simulator import SimulatedInstrument
from .wire.listen import listen_anywhere, listen_exactly
from .world import World

__all__ = ["Heating", "Lab", "Setup", "Station", "prepare"]

_DISOBEDIENCE = (Kind.SILENCE, Kind.DISCONNECT, Kind.STUCK_ON, Kind.WELDED_RELAY)


class Lab:
    """Inside `async with`, it serves every instrument on the running loop.

    With `relocate`, an instrument whose address is not a free loopback port gets one; connect with `options`.
    """

    def __init__(
        self, stations: Sequence[Station], heating: Heating | None, clock: Clock, *, relocate: bool
    ) -> None:
        self._world = World(clock, heating)
        self._stations = [station for station in stations if station.driver.touches_hardware]
        self._relocate = relocate
        self.options: dict[str, Any] = {station.name: station.options for station in stations}
        self.instruments = {station.name: _simulate(station, self._world) for station in self._stations}
        self._armed: WeakKeyDictionary[Setup, list[Armed]] = WeakKeyDictionary()
        self._begun = self._asked = False

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as stack:
            for station in self._stations:
                await self._serve(station, stack)
            await asyncio.sleep(0)  # the cameras register with the clock
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._stack.aclose()
        await asyncio.sleep(0)  # the connections close

    async def _serve(self, station: Station, stack: contextlib.AsyncExitStack) -> None:
        instrument = self.instruments[station.name]
        stack.push_async_callback(instrument.stop)
        if self._relocate:
            ports = [await stack.enter_async_context(listen_anywhere(link)) for link in instrument.links()]
            driver = station.driver(station.name, station.options, self._world.clock)
            self.options[station.name] = driver.simulated_options(iter(ports).__next__)
        else:
            for link in instrument.links():
                try:
                    await stack.enter_async_context(listen_exactly(link))
                except InputError as error:
                    raise InputError(f"instruments.{station.name}.{link.key}: {error}") from None
        instrument.start()

    def check(self, setup: Setup) -> None:
        """Raise `InputError` if a fault is aimed at something that this rig lacks."""
        self._arm(setup)

    def mount(self, setup: Setup) -> None:
        """Put a specimen on the rig. Mounted again, as for a retry, it is spared the faults that it had."""
        earlier = self._armed[setup] if setup in self._armed else self._arm(setup)
        self._world.advance()
        self._armed[setup] = [Armed(armed.fault, armed.target) for armed in earlier if not armed.fired]
        self._world.mount(setup, Schedule(self._armed[setup]))
        self._begun = self._asked = False

    def enter(self, state: str) -> None:
        """The run has entered a state."""
        world = self._world
        world.advance()
        if state == "waiting":
            # A wait before the first phase is for the specimen itself, not for something done to it.
            self._asked = self._begun
        elif state not in ("idle", "paused", "fault"):
            self._begun, world.drive.handled = True, self._asked
        world.faults.begin(state, world.time)
        world.act()

    def truth(self) -> Mapping[str, float | Array]:
        """Of the mounted specimen, by the names of the results."""
        return {} if self._world.plant is None else self._world.plant.truth()

    @property
    def heating(self) -> bool:
        """Whether any power flows into the heater."""
        self._world.advance()
        self._world.act()
        return self._world.drive.power > 0

    @property
    def peak_temperature(self) -> float:
        """The highest true temperature at the heater's sensor, since the mount."""
        self._world.advance()
        return self._world.peak_temperature

    @property
    def fired(self) -> list[Fault]:
        """The faults that have struck since the mount."""
        return [armed.fault for armed in self._struck()]

    @property
    def source_disobeyed(self) -> bool:
        """Whether a fault has made the heat source deaf or stuck, since the mount."""
        struck = (armed for armed in self._struck() if armed.fault.kind in _DISOBEDIENCE)
        return any(self._world.is_source(armed.target or "") for armed in struck)

    def _struck(self) -> list[Armed]:
        self._world.advance()
        return [armed for armed in self._world.faults.armed if armed.fired]

    def _arm(self, setup: Setup) -> list[Armed]:
        armed = []
        for number, fault in enumerate(setup.conditions.faults, 1):
            try:
                armed.append(Armed(fault, _aim(fault, self.instruments)))
            except InputError as error:
                raise InputError(f"{setup.origin}.faults[{number}]: {error}") from None
        return armed


def _simulate(station: Station, world: World) -> SimulatedInstrument:
    if station.driver.simulator is None:
        raise InputError(f"instruments.{station.name}.driver: it has no simulator; choose one that has")
    instrument: SimulatedInstrument = pkgutil.resolve_name(station.driver.simulator)(station, world)
    world.actors.append(instrument)
    return instrument


def _aim(fault: Fault, instruments: Mapping[str, SimulatedInstrument]) -> str | None:
    """The name of the sensor or instrument that a fault strikes."""
    if fault.kind in UNTARGETED_FAULTS:
        return None
    name = fault.instrument
    if fault.channel is not None:
        owners = {channel: owner for owner in instruments.values() for channel in owner.channels}
        if fault.channel not in owners:
            raise InputError(f"the rig has no channel {fault.channel!r}; {suggest(fault.channel, owners)}")
        if fault.kind in owners[fault.channel].channels[fault.channel]:
            return fault.channel
        if fault.kind in SENSOR_FAULTS:
            raise InputError(f"{fault.channel!r} is not read by a thermocouple; choose another channel")
        name = owners[fault.channel].name
    if name is not None and name not in instruments:
        raise InputError(f"the rig has no simulated instrument {name!r}; {suggest(name, instruments)}")
    prone = [other for other, instrument in instruments.items() if fault.kind in instrument.faults]
    if not prone:
        raise InputError(f"no instrument of this rig can suffer {fault.kind}; remove this fault")
    if name is None and len(prone) == 1 and fault.kind not in LINK_FAULTS:
        return prone[0]
    if name not in prone:
        raise InputError(f"{fault.kind} needs an instrument that can suffer it: {' or '.join(prone)}")
    return name
