"""Agilent and Keysight 34970A, 34972A and DAQ970A scanners, reading thermocouples."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .options import (
    BaudRate,
    ChannelName,
    FlowControl,
    Named,
    Timeout,
    VisaOptions,
)
from .roles import Thermometer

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


class Agilent34970A(Thermometer):
    options_model = Agilent34970AOptions
    simulator = "thermorig.simulators.instruments.agilent34970a:Simulator"
