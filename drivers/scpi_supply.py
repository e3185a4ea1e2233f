"""Any SCPI supply, from a preset or from its commands."""

from typing import Annotated, Literal

from pydantic import Field

from .options import (
    InUnit,
    VisaOptions,
)
from .roles import Supply
from .scpi_dialects import PRESETS, Commands


class ScpiSupplyOptions(VisaOptions):
    preset: Literal["scpi", "dp800", "e36xx", "n6700"] = "scpi"
    output: int = Field(1, ge=1, le=8)
    """Which of its outputs feeds the heater."""
    max_voltage: Annotated[float, Field(gt=0), InUnit("V")] = 30.0
    """The most that this output can give."""
    current_step: Annotated[float, Field(gt=0), InUnit("A")] = 0.001
    """Resolution of its measured current."""
    identity: str | None = None
    """Text that its identity must contain, in place of the preset's."""
    commands: Commands = Field(default_factory=Commands)
    """Those that differ from the preset's."""

    @property
    def dialect(self) -> Commands:
        """The preset's commands, with the rig file's changes."""
        return PRESETS[self.preset].commands.model_copy(update=self.commands.model_dump(exclude_none=True))


class ScpiSupply(Supply):
    options_model = ScpiSupplyOptions
    simulator = "thermorig.simulators.instruments.scpi_supply:Simulator"
