"""What a phase may set besides the heat: relays and the chamber's climate."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

from ...drivers.connection import Connection
from ...drivers.errors import LinkError
from ...drivers.roles import Chamber, Switch
from ...protocols.phase import Climate, Demand


class Accessories:
    def __init__(self, connections: Iterable[Connection[Any]], mark: Callable[[str], None]) -> None:
        self._banks: dict[str, Connection[Switch]] = {}
        self._chamber: Connection[Chamber] | None = None
        for connection in connections:
            if isinstance(connection.instrument, Switch):
                self._banks |= dict.fromkeys(connection.instrument.outputs, connection)
            if isinstance(connection.instrument, Chamber):
                self._chamber = connection
        self._mark = mark
        self.forget()

    def forget(self) -> None:
        """Turning the rig off has released every relay."""
        self._closed: frozenset[str] = frozenset()
        self._climate: Climate | None = None

    async def apply(self, demand: Demand) -> None:
        """Raises `InstrumentError` where a relay does not answer, or the chamber refuses."""
        for output in sorted(demand.switches ^ self._closed):
            bank, closed = self._banks[output], output in demand.switches
            await bank.call(bank.instrument.switch, output, closed)
            self._closed ^= {output}
            if closed:
                self._mark(f"closed.{output}")
        climate, chamber = demand.climate, self._chamber
        if chamber and chamber.connected and climate and climate != self._climate:
            with contextlib.suppress(LinkError):  # its probe reports the loss, and the next tick tries again
                await chamber.call(chamber.instrument.condition, climate.temperature, climate.humidity)
                self._climate = climate
