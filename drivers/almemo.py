"""Ahlborn ALMEMO loggers that speak the V6 protocol, such as the 2890-9."""

import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from .errors import InstrumentError
from .options import FlowControl, Named, SerialOptions, Timeout
from .roles import Identity, Thermometer
from .samples import Quality, Reading, temperature_reading
from .transports.link import Probe
from .transports.text import TextLink
from .wired import Wired, identity_of

_XON, _ETX = "\x11", b"\x03"
_VERSION = re.compile(r"^(?:t0)?\s*(A?\d{4}[ -~]*)$", re.MULTILINE)
# The time, the measuring point, a sign that a limit or the range is passed, the value and its unit.
_MEASUREMENT = re.compile(
    r"^(?:\d\d:\d\d:\d\d\S*)?\s*(\d\d):\s*([!<>]?)\s*(?:([-+]\s*\d+(?:[.,]\d*)?)|-(?: ?-)+) *(\S*)",
    re.MULTILINE,
)
_UNITS = {"°C": "degC", "°F": "degF"}


class AlmemoOptions(SerialOptions):
    channels: Named[Annotated[int, Field(ge=0, le=99)]]
    """Each sensor's measuring point: 0 for socket M0. A connector's further channels add 10, 20 and 30."""
    timeout: Timeout = 3.0
    """For a scan of all the channels, in real time."""
    flow_control: FlowControl = "xonxoff"


class _AlmemoLink(TextLink):
    """A reply is the echo and any lines of data, up to ETX."""

    filler = TextLink.filler + _ETX

    def extract(self, buffer: bytearray) -> str | None:
        while _ETX in buffer:
            block, _, buffer[:] = buffer.partition(_ETX)
            lines = block.translate(None, b"\x0f\x11\x12\x13").strip().splitlines()
            if lines:
                return "\n".join(line.decode("cp437") for line in lines)  # where F8 is the degree sign
        return None

    def describe(self, reply: str) -> str | None:
        return super().describe(" ".join(reply.split()))


def _decode(time: float, name: str, mark: str, value: str, unit: str) -> Reading:
    if not value:
        return Reading(time, quality=Quality.OPEN)
    if unit not in _UNITS:
        raise InstrumentError(
            f"{name} reads in {unit!r}, which is no temperature; check its number in channels"
        )
    if mark in ("<", ">"):
        return Reading(time, quality=Quality.OUT_OF_RANGE)
    return temperature_reading(time, float("".join(value.split()).replace(",", ".")), _UNITS[unit])


class Almemo(Wired[_AlmemoLink], Thermometer):
    options_model = AlmemoOptions
    simulator = "thermorig.simulators.instruments.almemo:Simulator"
    options: AlmemoOptions

    @property
    def channels(self) -> Sequence[str]:
        return list(self.options.channels)

    def make_link(self) -> _AlmemoLink:
        return _AlmemoLink(self, ending="\r\n")

    def start(self) -> Identity:
        identify = Probe(f"{_XON}t0", _VERSION.search)  # XON, since a flush during XOFF stalls the logger
        stop = Probe[str, str]("X", lambda reply: reply.startswith("X"))
        version = _VERSION.findall(self.link.synchronise(identify, stop, "an ALMEMO logger"))[0]
        self._ask("N0")
        return identity_of(f"ALMEMO {' '.join(version.split())}")

    def read(self) -> dict[str, Reading]:
        time, reply = self.timed(self._ask, "S1")
        points = {int(point): rest for point, *rest in _MEASUREMENT.findall(reply)}
        if not points:
            raise self.link.garbled()
        # An unplugged connector drops out of the scan.
        return {
            name: _decode(time, name, *points[point])
            if point in points
            else Reading(time, quality=Quality.MISSING)
            for name, point in self.options.channels.items()
        }

    def _ask(self, command: str) -> str:
        reply = self.link.ask(command)
        if re.search(r"^\S*\s*ERROR$", reply, re.MULTILINE):
            raise InstrumentError(f"it refused {command}; check that it speaks the V6 protocol")
        if not reply.startswith(command):
            raise self.link.garbled()
        return reply.removeprefix(command)
