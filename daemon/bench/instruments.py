"""Opens a rig's instruments, and makes a probe for each thing that they measure."""

import asyncio
from collections.abc import Iterable
from typing import Any

from ...analysis.inputs.errors import located
from ...drivers.clock import Clock
from ...drivers.connection import Connection
from ...drivers.errors import InstrumentError
from ...drivers.roles import Chamber, Thermometer
from ..config.rig import Rig, without_passwords
from ..records.format import InstrumentRecord
from ..safety.sources import make_source
from .camera_probe import CameraProbe
from .probes import ChamberProbe, Probe, SourceProbe, ThermometerProbe


class Instruments:
    def __init__(self, rig: Rig, clock: Clock) -> None:
        self._rig = rig
        self.connections: dict[str, Connection[Any]] = {
            name: Connection(wiring.make(clock)) for name, wiring in rig.instruments.items()
        }
        self.source = make_source(self.connections, rig.file.heater, rig.bench)
        self.probes: list[Probe] = [SourceProbe(self.source)] if rig.file.heater else []
        for name, connection in self.connections.items():
            if isinstance(connection.instrument, Thermometer):
                self.probes.append(ThermometerProbe(connection, rig.file.safety.max_rate))
            if isinstance(connection.instrument, Chamber):
                self.probes.append(ChamberProbe(connection))
            if view := rig.instruments[name].view:
                self.probes.append(CameraProbe(connection, view))

    async def open(self, names: Iterable[str]) -> dict[str, str]:
        """Try all at once. Returns a line for each that failed."""
        names = list(names)
        failures = await asyncio.gather(*map(self._open, names))
        return {name: failure for name, failure in zip(names, failures, strict=True) if failure}

    async def _open(self, name: str) -> str | None:
        try:
            await self.connections[name].open()
        except InstrumentError as error:
            return without_passwords(f"{self._rig.instruments[name]}: {error}")
        return None

    def check_region(self) -> None:
        """Against the frames that the camera really delivers."""
        for name, connection in self.connections.items():
            view = self._rig.instruments[name].view
            if view and connection.identity and (frame := connection.instrument.frame_format):
                with located(self._rig.path, f"instruments.{name}"):
                    view.slices((frame.height, frame.width))
                    if view.whole:
                        view.whole.slices((frame.height, frame.width), "whole")
                    for spot_name, spot in view.spots.items():
                        spot.region.slices((frame.height, frame.width), f"spots.{spot_name}")

    def records(self) -> dict[str, InstrumentRecord]:
        """Of those that have answered."""
        return {
            name: InstrumentRecord(
                driver=wiring.driver_name,
                address=without_passwords(wiring.options.address),
                identity=without_passwords(identity.text),
                simulated=identity.simulated,
            )
            for name, wiring in self._rig.instruments.items()
            if (identity := self.connections[name].identity)
        }

    async def close(self) -> None:
        await asyncio.gather(*(connection.close() for connection in self.connections.values()))
