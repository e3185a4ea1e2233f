"""Optris CT, CS and LaserSight pyrometers."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Literal, Self

from pydantic import Field, model_validator

from .errors import InstrumentError, WrongInstrument
from .options import BaudRate, ChannelName, SerialOptions
from .roles import Identity, Thermometer
from .samples import Reading, temperature_reading
from .transports.link import Link
from .wired import Wired

_OBJECT, _EMISSIVITY, _MODEL, _SET_EMISSIVITY = b"\x01", b"\x04", b"\x17", b"\x84"
_ATTEMPTS = 3


class OptrisOptions(SerialOptions):
    channel: ChannelName
    """The name of its reading."""
    model: Literal["CT", "CS", "LS"] = "CT"
    """LS is the LaserSight."""
    emissivity: float | None = Field(None, ge=0.1, le=1.1)
    """A CT or CS is set to this, or else asked for its own. For an LS, state what its display shows."""
    baud_rate: BaudRate = 115200

    @model_validator(mode="after")
    def _emissivity_is_known(self) -> Self:
        if self.model == "LS" and self.emissivity is None:
            raise ValueError("a LaserSight cannot be asked for its emissivity setting; add emissivity")
        return self


class _OptrisLink(Link[bytes, int]):
    """Every reply is one word. The LS has checksums on everything, the CT on settings and the CS nowhere."""

    def encode(self, request: bytes) -> bytes:
        model = self._instrument.options.model
        checked = model == "LS" or (model == "CT" and len(request) > 1)
        return request + bytes([reduce(xor, request)]) if checked else request

    def extract(self, buffer: bytearray) -> int | None:
        checked = self._instrument.options.model == "LS"
        size = 3 if checked else 2
        if len(buffer) < size:
            return None
        if checked and reduce(xor, buffer[:size]):
            raise self.garbled()
        word = int.from_bytes(buffer[:2])
        del buffer[:size]
        return word


class Optris(Wired[_OptrisLink], Thermometer):
    options_model = OptrisOptions
    simulator = "thermorig.simulators.instruments.optris:Simulator"
    options: OptrisOptions
    is_pyrometer = True

    @property
    def channels(self) -> Sequence[str]:
        return [self.options.channel]

    def make_link(self) -> _OptrisLink:
        return _OptrisLink(self)

    def start(self) -> Identity:
        if self.options.model == "LS":
            self.emissivity = self.options.emissivity
            return Identity(f"Optris LaserSight, model {self._synchronise(_MODEL):04X}", simulated=False)
        setting = self._synchronise(_EMISSIVITY)
        if not 100 <= setting <= 1100:
            raise WrongInstrument(
                f"expected an Optris {self.options.model}, but the answer was an emissivity of "
                f"{setting / 1000:g}; check the address and the driver"
            )
        if (
            self.options.emissivity is not None
            and (wanted := round(self.options.emissivity * 1000)) != setting
        ):
            self.link.send(_SET_EMISSIVITY + wanted.to_bytes(2))
            self.link.drain()  # whether a CT echoes is not documented
            if (setting := self._synchronise(_EMISSIVITY)) != wanted:
                raise InstrumentError(f"it keeps its emissivity at {setting / 1000:g}; check model")
        self.emissivity = setting / 1000
        return Identity(f"Optris {self.options.model}", simulated=False)

    def _synchronise(self, constant: bytes) -> int:
        """All replies look alike, so only their pattern shows that each is the answer to its own request."""
        for _ in range(_ATTEMPTS):
            first, second, other, third = map(self.link.ask, (constant, constant, _OBJECT, constant))
            if first == second == third != other:
                return first
            self.link.drain()
        raise self.link.fail("its replies do not follow the requests; check model and baud_rate")

    def read(self) -> dict[str, Reading]:
        time, word = self.timed(self.link.ask, _OBJECT)
        self.link.expect_no_more()
        return {self.options.channel: temperature_reading(time, (word - 1000) / 10)}
