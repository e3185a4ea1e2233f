"""What a phase may set besides the heat: relays and the chamber's climate."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

from ...drivers.connection import Connection
from ...drivers.errors import LinkError
from ...drivers.roles import Chamber, Switch
from ...protocols.phase import Climate, Demand
from ..safety.heater import Heater


class Accessories:
    def __init__(
        self, connections: Iterable[Connection[Any]], heater: Heater, mark: Callable[[str], None]
    ) -> None:
        """Relays are switched by the `heater`, so that none is closed without a lease."""
        self._banks: dict[str, Connection[Switch]] = {}
        self._chamber: Connection[Chamber] | None = None
        for connection in connections:
            if isinstance(connection.instrument, Switch):
                self._banks |= dict.fromkeys(connection.instrument.outputs, connection)
            if isinstance(connection.instrument, Chamber):
                self._chamber = connection
        self._heater = heater
        self._mark = mark
        self.forget()

    def forget(self) -> None:
        """Turning the rig off has released every relay."""
        self._closed: frozenset[str] = frozenset()
        self._climate: Climate | None = None

    async def apply(self, demand: Demand) -> None:
        """Raises `InstrumentError` where a relay does not obey, or the chamber refuses."""
        for output in sorted(demand.switches ^ self._closed):
            if output in self._closed:
                await self._heater.open_relay(self._banks[output], output)
            elif await self._heater.close_relay(self._banks[output], output):
                self._mark(f"closed.{output}")
            else:
                return
            self._closed ^= {output}
        climate, chamber = demand.climate, self._chamber
        if chamber and chamber.connected and climate and climate != self._climate:
            with contextlib.suppress(LinkError):  # its probe reports the loss, and the next tick tries again
                await chamber.call(chamber.instrument.condition, climate.temperature, climate.humidity)
                self._climate = climate
