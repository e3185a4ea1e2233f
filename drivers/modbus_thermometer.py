"""Any thermometer on Modbus, from its register map."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .options import ModbusOptions, Named, Register, Table, TemperatureUnit
from .roles import Identity, Thermometer
from .samples import Quality, Reading, temperature_reading
from .transports.modbus import ModbusLink, unpack
from .wired import Wired

_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}


class Connected(Table):
    """A register with a bit set for each sensor that is whole."""

    address: Register
    bits: Named[Annotated[int, Field(ge=0, le=15)]]


class ModbusThermometerOptions(ModbusOptions):
    channels: Named[Annotated[int, Field(ge=0, le=0xFFFC)]]
    """Each sensor's first register, counted from zero."""
    scale: float = Field(gt=0)
    """Degrees per count: 0.1 where 3451 means 345.1."""
    table: Literal["input", "holding"] = "input"
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    unit: TemperatureUnit = "degC"
    broken: tuple[float, ...] = ()
    """Values, before scaling, that mean a broken sensor. Signed or unsigned makes no difference."""
    connected: Connected | None = None

    @model_validator(mode="after")
    def _bits_name_channels(self) -> Self:
        if self.connected and self.connected.bits.keys() != self.channels.keys():
            raise ValueError(f"connected.bits must name exactly the channels: {', '.join(self.channels)}")
        return self


class ModbusThermometer(Wired[ModbusLink], Thermometer):
    options_model = ModbusThermometerOptions
    simulator = "thermorig.simulators.instruments.modbus_thermometer:Simulator"
    options: ModbusThermometerOptions

    @property
    def channels(self) -> Sequence[str]:
        return list(self.options.channels)

    @property
    def _width(self) -> int:
        return 1 if self.options.type.endswith("16") else 2

    def make_link(self) -> ModbusLink:
        return ModbusLink(self)

    def start(self) -> Identity:
        first = min(self.options.channels.values())
        return self.link.identify("Modbus thermometer", self.options.table, first, self._width)

    def read(self) -> dict[str, Reading]:
        time, words = self.timed(self.link.read_each, self.options.table, self.options.channels, self._width)
        readings = {name: self._decode(time, held) for name, held in words.items()}
        if connected := self.options.connected:
            (bits,) = self.link.read(self.options.table, connected.address)
            for name, bit in connected.bits.items():
                if not bits >> bit & 1:
                    readings[name] = Reading(time, quality=Quality.OPEN)
        return readings

    def _decode(self, time: float, words: Sequence[int]) -> Reading:
        value = unpack(_CODES[self.options.type], words, low_first=self.options.word_order == "low-first")
        if any(self._same(value, marker) for marker in self.options.broken):
            return Reading(time, quality=Quality.OPEN)
        return temperature_reading(time, value * self.options.scale, self.options.unit)

    def _same(self, value: float, marker: float) -> bool:
        if self.options.type == "float32":
            return math.isclose(value, marker, rel_tol=1e-6)
        return (value - marker) % (1 << 16 * self._width) == 0
