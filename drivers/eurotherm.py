"""Eurotherm 2400 and 3200 controllers, as a thermometer and as a furnace."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from .options import (
    ChannelName,
    ModbusOptions,
)
from .roles import Furnace, Thermometer


class EurothermOptions(ModbusOptions):
    channel: ChannelName
    """The name of its sensor."""
    model: Annotated[Literal["2400", "3200"], BeforeValidator(str)] = "3200"
    decimals: int = Field(1, ge=0, le=2)
    """Decimal places of its temperatures on the wire: the display's, or 0 at integer resolution."""


class Eurotherm(Thermometer, Furnace):
    options_model = EurothermOptions
    simulator = "thermorig.simulators.instruments.eurotherm:Simulator"
