"""Any thermometer on Modbus, from its register map."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .options import (
    ModbusOptions,
    Named,
    Register,
    Table,
    TemperatureUnit,
)
from .roles import Thermometer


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


class ModbusThermometer(Thermometer):
    options_model = ModbusThermometerOptions
    simulator = "thermorig.simulators.instruments.modbus_thermometer:Simulator"
