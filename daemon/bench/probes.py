"""A probe is one blocking question to an instrument, asked in that instrument's thread."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...drivers.connection import Connection
from ...drivers.roles import Chamber, Thermometer
from ...drivers.samples import Frame, Quality, Reading
from ..safety.sources import Source


@dataclass
class Batch:
    readings: list[tuple[str, Reading]] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    """Those to store."""
    dropped_frames: int = 0


class Probe(ABC):
    channels: Sequence[str]
    period = 0.0
    """Between the readings of an instrument that keeps its own pace."""
    complaint: str | None = None
    """What the instrument says is wrong, which a person should know."""

    def __init__(self, connection: Connection[Any]) -> None:
        self.connection = connection

    @property
    def name(self) -> str:
        return str(self.connection.instrument.name)

    @abstractmethod
    def poll(self) -> Batch: ...

    def restart(self) -> None:  # noqa: B027 (most have nothing to forget)
        """Forget the readings so far, since the specimen may have changed."""


class SourceProbe(Probe):
    def __init__(self, source: Source) -> None:
        super().__init__(source.connection)
        self.channels = source.channels
        self._source = source

    def poll(self) -> Batch:
        return Batch(self._source.read())


class ThermometerProbe(Probe):
    """Marks a reading that no sensor could have reached: an open thermocouple can read plausible garbage."""

    def __init__(self, connection: Connection[Thermometer], max_rate: float) -> None:
        super().__init__(connection)
        self.channels = [*connection.instrument.channels, *connection.instrument.emissivity_channels]
        self._max_rate = max_rate
        self._believed: dict[str, Reading] = {}

    def restart(self) -> None:
        self._believed = {}

    def poll(self) -> Batch:
        thermometer: Thermometer = self.connection.instrument
        readings = [(name, self._judge(name, reading)) for name, reading in thermometer.read().items()]
        setting = Reading(thermometer.clock.now(), thermometer.emissivity or math.nan)
        return Batch(readings + [(name, setting) for name in thermometer.emissivity_channels])

    def _judge(self, name: str, reading: Reading) -> Reading:
        if reading.quality is not Quality.GOOD:
            return reading
        if not math.isfinite(reading.value) or reading.value <= 0:
            return replace(reading, quality=Quality.OPEN)
        last = self._believed.get(name, reading)
        jumped = abs(reading.value - last.value) > self._max_rate * max(1.0, reading.time - last.time)
        # Garbage that persists must not become plausible just because time has passed.
        self._believed[name] = replace(last, time=reading.time) if jumped else reading
        return replace(reading, quality=Quality.JUMP) if jumped else reading


class ChamberProbe(Probe):
    channels = ("chamber.temperature", "chamber.humidity")

    def poll(self) -> Batch:
        chamber: Chamber = self.connection.instrument
        status = chamber.status()
        troubles = [
            "its door is open" if status.door_open else None,
            status.alarm and f"alarm: {status.alarm}",
        ]
        self.complaint = "; ".join(filter(None, troubles)) or None
        return Batch(list(zip(self.channels, (status.temperature, status.humidity), strict=True)))
