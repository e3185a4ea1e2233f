"""Optris CT, CS and LaserSight pyrometers."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .options import (
    BaudRate,
    ChannelName,
    SerialOptions,
)
from .roles import Thermometer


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


class Optris(Thermometer):
    options_model = OptrisOptions
    simulator = "thermorig.simulators.instruments.optris:Simulator"
