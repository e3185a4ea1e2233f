"""The interface of a simulated instrument."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from .faults import LINK_FAULTS, Fault, Kind
from .rig import Station
from .world import Actor, World


@dataclass(frozen=True)
class Link:
    """One address at which an instrument listens."""

    key: str
    """Of the address, in the instrument's table."""
    address: str
    connect: Callable[[], asyncio.Protocol]
    serial: bool = True
    """Whether a serial line could carry it."""
    obstacle: str | None = None
    """Why the driver could not use it with the options of the rig file, unchanged."""


class SimulatedInstrument(Actor, ABC):
    """A driver names its own in `Instrument.simulator`. Making one opens nothing."""

    def __init__(self, station: Station, world: World) -> None:
        self.name = station.name
        self.options = station.options
        self.world = world
        self.faults: frozenset[Kind] = LINK_FAULTS
        """Those that can be aimed at it."""
        self.channels: dict[str, frozenset[Kind]] = {}
        """Its sensors, each with the faults that can be aimed at it."""
        self.transports: set[asyncio.Transport] = set()
        self._tasks: list[asyncio.Task[None]] = []

    @abstractmethod
    def links(self) -> Sequence[Link]:
        """In the order in which the driver's `simulated_options` asks for ports."""

    def start(self) -> None:
        """Begin whatever it does unasked."""

    def repeat(self, period: float, action: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        """Run `action` on the experiment's clock, until cancelled or stopped."""
        task = asyncio.create_task(self.world.clock.repeat(period, action))
        self._tasks = [task, *(other for other in self._tasks if not other.cancelled())]
        return task

    async def stop(self) -> None:
        for transport in list(self.transports):
            transport.abort()
        for task in self._tasks:
            task.cancel()
        for outcome in await asyncio.gather(*self._tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    def suffers(self, kind: Kind) -> list[Fault]:
        return self.world.faults.active(kind, self.name)
