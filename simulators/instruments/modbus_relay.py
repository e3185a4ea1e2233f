"""A bank of relays on Modbus, laid out as the rig file says."""

from collections.abc import Sequence

from ...analysis.inputs.errors import InputError
from ..devices.contacts import Contacts
from ..faults import Kind
from ..rig import Station
from ..wire.modbus import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, Function, ModbusError, ModbusResponder, block
from ..world import World

_COIL_FUNCTIONS = (Function.READ_COILS, Function.WRITE_COIL, Function.WRITE_COILS)


class Simulator(ModbusResponder):
    functions = (*ModbusResponder.functions, *_COIL_FUNCTIONS)

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._written = dict.fromkeys(self.options.outputs.values(), self.options.released)
        self._heater: int | None = None
        if world.heating and world.is_source(self.name):
            self._heater = self.options.outputs.get(world.heating.output)
            if self._heater is None:
                raise InputError(f"heater.output: name its relay, one of {', '.join(self.options.outputs)}")
            self._rating = world.heater_rating("power")
            self._contacts = Contacts(world, self.name)
            self.faults |= {Kind.STUCK_ON, Kind.WELDED_RELAY}

    def act(self, dt: float) -> None:
        drive, states, closed = self.world.drive, self._states(), self.options.closed
        drive.switches |= {name: states[address] == closed for name, address in self.options.outputs.items()}
        if self._heater is not None:
            told = states[self._heater] == closed
            drive.power = (self._contacts.welded(told) or told) * self._rating * self.world.heater_conductance

    def read(self, function: Function, addresses: range) -> Sequence[int]:
        self._require_table(function)
        return block(self._states(), addresses)

    def write(self, function: Function, address: int, values: Sequence[int]) -> None:
        self._require_table(function)
        if address not in self._written:
            raise ModbusError(ILLEGAL_ADDRESS)
        self._written |= dict(enumerate(values, address))
        self.act(0.0)

    def _states(self) -> dict[int, int]:
        if self._heater is not None and self.suffers(Kind.STUCK_ON):
            return self._written | {self._heater: self.options.closed}
        return self._written

    def _require_table(self, function: Function) -> None:
        if (function in _COIL_FUNCTIONS) != (self.options.table == "coil"):
            raise ModbusError(ILLEGAL_FUNCTION)
