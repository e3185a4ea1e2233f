"""The clock, the transports, the roles and a module per instrument. `__all__` is what a new driver needs."""

from .errors import InstrumentError, LinkError, WrongInstrument
from .options import ChannelName, Options, SerialOptions, VisaOptions
from .roles import (
    Camera,
    Chamber,
    ChamberStatus,
    Furnace,
    Identity,
    Supply,
    SupplyStatus,
    Switch,
    Thermometer,
)
from .samples import Frame, Quality, Reading
from .transports.text import TextLink, probe
from .wired import Wired, identity_of

__all__ = [
    "Camera",
    "Chamber",
    "ChamberStatus",
    "ChannelName",
    "Frame",
    "Furnace",
    "Identity",
    "InstrumentError",
    "LinkError",
    "Options",
    "Quality",
    "Reading",
    "SerialOptions",
    "Supply",
    "SupplyStatus",
    "Switch",
    "TextLink",
    "Thermometer",
    "VisaOptions",
    "Wired",
    "WrongInstrument",
    "identity_of",
    "probe",
]
