"""Any bank of relays on Modbus."""

from typing import Literal, Self

from pydantic import model_validator

from .options import (
    ModbusOptions,
    Named,
    Register,
)
from .roles import Switch


class ModbusRelayOptions(ModbusOptions):
    outputs: Named[Register]
    """Each relay's address, counted from zero."""
    table: Literal["coil", "holding"] = "coil"
    closed: Register = 1
    """What closes a relay, where it is a holding register."""
    released: Register = 0
    """What releases it."""

    @model_validator(mode="after")
    def _states_differ(self) -> Self:
        if self.table == "coil" and (self.closed, self.released) != (1, 0):
            raise ValueError('closed and released are for table = "holding"; remove them')
        if self.closed == self.released:
            raise ValueError("closed and released are the same; take each from the module's manual")
        return self


class ModbusRelay(Switch):
    options_model = ModbusRelayOptions
    simulator = "thermorig.simulators.instruments.modbus_relay:Simulator"
