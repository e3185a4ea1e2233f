"""What the simulators are told about a rig."""

from dataclasses import dataclass
from typing import Any

from ..analysis.imaging.radiometry import Calibration, Region
from ..drivers.roles import Instrument


@dataclass(frozen=True)
class Station:
    """One instrument of the rig file. Only a camera has a `region`, a `calibration` and a `channel`."""

    name: str
    driver: type[Instrument]
    options: Any
    region: Region | None = None
    calibration: Calibration | None = None
    channel: str | None = None


@dataclass(frozen=True)
class Heating:
    """How the heater is wired."""

    source: str
    """The instrument that powers it."""
    output: str | None = None
    """Which relay, where the source is a bank of them."""
    resistance: float | None = None
    power: float | None = None
    """Rated, for a source that only switches or throttles the mains."""
    sensor: str | None = None
    """The channel that the temperature limit applies to."""
