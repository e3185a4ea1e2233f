"""Ahlborn ALMEMO loggers that speak the V6 protocol, such as the 2890-9."""

from typing import Annotated

from pydantic import Field

from .options import (
    FlowControl,
    Named,
    SerialOptions,
    Timeout,
)
from .roles import Thermometer


class AlmemoOptions(SerialOptions):
    channels: Named[Annotated[int, Field(ge=0, le=99)]]
    """Each sensor's measuring point: 0 for socket M0. A connector's further channels add 10, 20 and 30."""
    timeout: Timeout = 3.0
    """For a scan of all the channels, in real time."""
    flow_control: FlowControl = "xonxoff"


class Almemo(Thermometer):
    options_model = AlmemoOptions
    simulator = "thermorig.simulators.instruments.almemo:Simulator"
