"""A Eurotherm 2400 or 3200. A 3200 that hears no remote setpoint for 5 s goes back to its own."""

import math
from collections.abc import Sequence

from ..devices.controller import Controller
from ..rig import Station
from ..wire.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Function,
    ModbusError,
    ModbusResponder,
    block,
    from_words,
    to_words,
)
from ..world import World

_PROCESS_VALUE, _TARGET, _OUTPUT, _WORKING_OUTPUT, _WORKING_SETPOINT = 1, 2, 3, 4, 5
_SP1, _SP2, _BREAK_OUTPUT, _STATUS, _MANUAL, _REMOTE = 24, 25, 34, 75, 273, 276
_REMOTE_SETPOINT = {"2400": 485, "3200": 26}
_FALL_BACK_TIME = {"2400": math.inf, "3200": 5.0}
_MANUAL_BIT, _SENSOR_BREAK_BIT, _REMOTE_FAILED_BIT = 1 << 4, 1 << 5, 1 << 14
_FLOATS = 0x8000
_SETPOINT_RANGE, _PERCENT = (-200.0, 1372.0), (0.0, 100.0)


class Simulator(ModbusResponder):
    functions = (*ModbusResponder.functions, Function.READ_INPUT)

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        (self._sensor,) = self.attach([self.options.channel])
        self._controller = Controller(world, self.name, self._sensor)
        self.faults |= self._controller.faults
        self.eeprom_writes = 0
        self._remote_setpoint = _REMOTE_SETPOINT[self.options.model]
        self._ranges = {
            **dict.fromkeys((_SP1, _SP2, self._remote_setpoint), _SETPOINT_RANGE),
            **dict.fromkeys((_OUTPUT, _BREAK_OUTPUT), _PERCENT),
            **dict.fromkeys((_MANUAL, _REMOTE), (0.0, 1.0)),
        }
        self._settings = dict.fromkeys(self._ranges, 0.0)
        self.fall_backs = 0
        self._falls_back_at = math.inf
        self._fallen_back = False

    def follow(self, dt: float) -> None:
        if self.world.time >= self._falls_back_at - 1e-9 and self._settings[_REMOTE]:
            self.fall_backs += not self._settings[_MANUAL]
            self._falls_back_at, self._fallen_back = math.inf, True
            self._controller.setpoint = self._settings[_SP1]

    def read(self, function: Function, addresses: range) -> Sequence[int]:
        words: dict[int, int] = {}
        for register, value in self._parameters().items():
            if register in addresses:
                words |= to_words(value * self._scale(register), "h", register)
            elif _FLOATS + 2 * register in addresses:
                words |= to_words(value, "f", _FLOATS + 2 * register)
        return block(words, addresses, gap=0x8000)

    def write(self, function: Function, address: int, values: Sequence[int]) -> None:
        is_block = function is Function.WRITE_REGISTERS
        if address < _FLOATS:
            changes = {n: from_words([word], "h") / self._scale(n) for n, word in enumerate(values, address)}
        elif is_block and address % 2 == len(values) % 2 == 0:
            first = (address - _FLOATS) // 2
            changes = {first + n // 2: from_words(values[n : n + 2], "f") for n in range(0, len(values), 2)}
        else:
            raise ModbusError(ILLEGAL_ADDRESS)
        for register, value in changes.items():
            if register in self._settings or register == _TARGET:
                self._set(_SP1 if register == _TARGET else register, value)
            elif not is_block:  # a block write to nowhere appears to succeed
                raise ModbusError(ILLEGAL_ADDRESS)

    def _set(self, register: int, value: float) -> None:
        settings, controller = self._settings, self._controller
        low, high = self._ranges[register]
        if not low <= value <= high or (register == _OUTPUT and not settings[_MANUAL]):
            raise ModbusError(ILLEGAL_VALUE)
        if not settings[_MANUAL]:
            settings[_OUTPUT] = 100 * controller.output  # going to manual keeps the power that there was
        settings[register] = value
        self.eeprom_writes += register in (_SP1, _SP2)
        if register == self._remote_setpoint:
            self._falls_back_at = self.world.time + _FALL_BACK_TIME[self.options.model]
            self._fallen_back = False
        remote = settings[_REMOTE] and not self._fallen_back
        controller.setpoint = settings[self._remote_setpoint if remote else _SP1]
        controller.manual_output = settings[_OUTPUT] / 100 if settings[_MANUAL] else None
        controller.break_output = settings[_BREAK_OUTPUT] / 100
        controller.act()

    def _parameters(self) -> dict[int, float]:
        settings, controller = self._settings, self._controller
        broken = self._sensor.read() is None
        return settings | {
            _PROCESS_VALUE: self._sensor.read_unchecked(),
            _TARGET: settings[_SP1],
            _WORKING_OUTPUT if self.options.model == "3200" else _OUTPUT: 100 * controller.output,
            _WORKING_SETPOINT: controller.setpoint,
            _STATUS: _MANUAL_BIT * settings[_MANUAL]
            + _SENSOR_BREAK_BIT * broken
            + _REMOTE_FAILED_BIT * self._fallen_back,
        }

    def _scale(self, register: int) -> float:
        if register in (_STATUS, _MANUAL, _REMOTE):
            return 1
        decimals = self.options.decimals
        is_percentage = register in (_OUTPUT, _WORKING_OUTPUT, _BREAK_OUTPUT)
        return float(10 ** (min(decimals, 1) if is_percentage else decimals))
