"""Any bank of relays on Modbus."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator
from pymodbus.pdu import ModbusPDU

from .errors import InstrumentError
from .options import ModbusOptions, Named, Register
from .roles import Identity, Switch
from .transports.modbus import ModbusLink, write_request
from .wired import Wired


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


class ModbusRelay(Wired[ModbusLink], Switch):
    options_model = ModbusRelayOptions
    simulator = "thermorig.simulators.instruments.modbus_relay:Simulator"
    options: ModbusRelayOptions

    @property
    def outputs(self) -> Sequence[str]:
        return list(self.options.outputs)

    def make_link(self) -> ModbusLink:
        return ModbusLink(self)

    def start(self) -> Identity:
        return self.link.identify("Modbus relay bank", self.options.table, min(self.options.outputs.values()))

    def switch(self, output: str, closed: bool) -> None:
        if output not in self.options.outputs:
            raise InstrumentError(f"it has no output {output!r}; choose from {', '.join(self.outputs)}")
        value = self.options.closed if closed else self.options.released
        self.link.write(self.options.table, self.options.outputs[output], value)

    def states(self) -> dict[str, bool]:
        values = self.link.read_each(self.options.table, self.options.outputs)
        return {name: value != self.options.released for name, (value,) in values.items()}

    def turn_off(self) -> None:
        self.link.execute_all(self._releases())

    def turn_off_blind(self) -> None:
        self.link.send_blind(self._releases())

    def is_off(self) -> bool:
        return not any(self.states().values())

    def _releases(self) -> list[ModbusPDU]:
        table, released = self.options.table, self.options.released
        return [write_request(table, address, released) for address in self.options.outputs.values()]
