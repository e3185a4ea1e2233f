"""Agilent and Keysight 34970A, 34972A and DAQ970A scanners, reading thermocouples."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .options import BaudRate, ChannelName, FlowControl, Named, Timeout, VisaOptions
from .roles import Identity, Thermometer
from .samples import Reading, temperature_reading
from .transports.text import ScpiLink
from .wired import Wired, identity_of

Thermocouple = Literal["B", "E", "J", "K", "N", "R", "S", "T"]


class Agilent34970AOptions(VisaOptions):
    channels: Named[Annotated[int, Field(ge=101, le=340)]]
    """Each sensor's input: slot × 100 + number."""
    thermocouple: Thermocouple = "K"
    thermocouples: dict[ChannelName, Thermocouple] = Field(default_factory=dict)
    """The sensors that are of another type than `thermocouple`."""
    timeout: Timeout = 2.0
    """For a scan of all the channels, in real time."""
    baud_rate: BaudRate = 57600
    flow_control: FlowControl = "xonxoff"

    @model_validator(mode="after")
    def _types_name_channels(self) -> Self:
        if unknown := sorted(self.thermocouples.keys() - self.channels.keys()):
            raise ValueError(f"thermocouples names {unknown[0]!r}, which is not in channels; add it there")
        return self


def _channel_list(numbers: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(numbers)))})"


class Agilent34970A(Wired[ScpiLink], Thermometer):
    options_model = Agilent34970AOptions
    simulator = "thermorig.simulators.instruments.agilent34970a:Simulator"
    options: Agilent34970AOptions

    @property
    def channels(self) -> Sequence[str]:
        return list(self.options.channels)

    def make_link(self) -> ScpiLink:
        return ScpiLink(self)

    def start(self) -> Identity:
        identity = self.link.identify(r"3497[02]A|DAQ97[03]A", "a 34970A, 34972A or DAQ970A")
        by_type: dict[Thermocouple, list[int]] = {}
        for name, number in self.options.channels.items():
            kind = self.options.thermocouples.get(name, self.options.thermocouple)
            by_type.setdefault(kind, []).append(number)
        everything = _channel_list(self.options.channels.values())
        self.link.command("ABOR")
        for kind, numbers in by_type.items():
            self.link.command(f"CONF:TEMP TC,{kind},{_channel_list(numbers)}")
        # CONF leaves the reference junction at a fixed 0 °C, the break check off and only its own channels.
        self.link.command(f"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,{everything}")
        self.link.command(f"SENS:TEMP:TRAN:TC:CHEC ON,{everything}")
        self.link.command(f"ROUT:SCAN {everything}")
        if not (scan := self.link.ask("ROUT:SCAN?")).endswith(everything):
            raise self.link.fail(
                f"it scans {scan[:80]!r} and not {everything}; check channels against its modules"
            )
        return identity_of(identity)

    def read(self) -> dict[str, Reading]:
        time, reply = self.timed(self.link.ask, "READ?")
        values = [self.link.number(field) for field in reply.split(",")]
        names = sorted(self.options.channels, key=self.options.channels.__getitem__)  # it scans upwards
        if len(values) != len(names):
            raise self.link.garbled()
        return {name: temperature_reading(time, value) for name, value in zip(names, values, strict=True)}
