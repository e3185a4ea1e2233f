"""The keys of an instrument's table in the rig file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import core_schema

from .addresses import check_modbus, check_serial, check_visa

Input = TypeVar("Input")


@dataclass(frozen=True)
class InUnit:
    """Marks a float held in SI. In a file it may be text with a unit, which the caller's parser reads."""

    unit: str
    absolute: bool = False

    def _parse(self, written: object, info: core_schema.ValidationInfo) -> object:
        if info.context is None:
            return written
        return info.context["parse_quantity"](written, self.unit, absolute=self.absolute)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self._parse, handler(source))

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, Any]:
        return {"type": ["string", "number"], "x-unit": self.unit}


def _distinct(inputs: Mapping[str, object]) -> Mapping[str, object]:
    names: dict[object, str] = {}
    for name, source in inputs.items():
        if names.setdefault(source, name) != name:
            raise ValueError(f"{names[source]} and {name} are both {source!r}; give each its own")
    return inputs


def _check_command(command: str) -> str:
    if not command.isascii() or set(command) & set("\r\n"):
        raise ValueError("a command is one line of ASCII, without its line ending")
    return command


Seconds = Annotated[float, Field(gt=0), InUnit("s")]
ChannelName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]
Named = Annotated[dict[ChannelName, Input], Field(min_length=1, max_length=120), AfterValidator(_distinct)]
BaudRate = Annotated[int, Field(ge=50, le=4_000_000)]
Command = Annotated[str, Field(max_length=200), AfterValidator(_check_command)]
FlowControl = Literal["none", "xonxoff", "rtscts", "dsrdtr"]
Register = Annotated[int, Field(ge=0, le=0xFFFF)]
TemperatureUnit = Literal["degC", "degF", "K"]
Timeout = Annotated[float, Field(ge=0.001, le=600), InUnit("s")]


class Table(BaseModel):
    """A table of the rig file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )


class Options(Table):
    """What every instrument's table has, besides `driver`."""

    address: str = Field(min_length=1, max_length=1000)
    timeout: Timeout = 1.0
    """For one reply, in real time."""

    def anchored(self, folder: Path) -> Self:
        """The same, with any file that they name taken relative to `folder`."""
        return self


class PortOptions(Options):
    """An instrument that may be on a serial line. Over a network the line's settings are not used."""

    baud_rate: BaudRate = 9600
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: FlowControl = "none"


class SerialOptions(PortOptions):
    address: Annotated[str, AfterValidator(check_serial)]
    """A port, such as COM3 or /dev/ttyUSB0, or socket://HOST:PORT."""


class VisaOptions(PortOptions):
    address: Annotated[str, AfterValidator(check_visa)]
    """A VISA resource, such as TCPIP::HOST::PORT::SOCKET, ASRL3::INSTR or GPIB0::9::INSTR."""


class ModbusOptions(PortOptions):
    address: Annotated[str, AfterValidator(check_modbus)]
    """A serial port, socket://HOST:PORT for RTU over TCP, or tcp://HOST:PORT for Modbus TCP."""
    unit_id: int = Field(1, ge=1, le=255)
    """The device's address on the bus."""
