"""A Binder chamber with an MB1 or MB2 controller."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.inputs.units import ZERO_CELSIUS
from ..devices.chamber import Chamber
from ..devices.sensors import Noise
from ..rig import Station
from ..wire.modbus import ILLEGAL_VALUE, Function, ModbusError, ModbusResponder, block, from_words, to_words
from ..world import World


@dataclass(frozen=True)
class _Map:
    """Each setpoint is a pair of floats: temperature, then humidity."""

    temperature: int
    humidity: int
    active_setpoint: int
    setpoints: tuple[int, ...]
    """The manual one, then the basic one where there is one."""
    mode: int
    mode_readback: int
    idle: int


_MAPS = {
    "MB1": _Map(0x11A9, 0x11CD, 0x1077, (0x1581, 0x156F), 0x1A22, 0x1A22, idle=0),
    "MB2": _Map(0x1004, 0x100A, 0x10B2, (0x114C,), 0x1158, 0x1292, idle=0b10),
}
_MB1_MANUAL, _MB1_BASIC = 0x0800, 0x1000
_MB1_DOOR, _MB1_TEXT, _MB1_ALARM, _MB1_NOTICE = 0x1007, 0x1228, 0x123D, 0x123E
_MB2_HUMIDITY_OFF, _MB2_IDLE = 0b01, 0b10
_TEMPERATURE_RANGE, _HUMIDITY_RANGE = (-40.0, 180.0), (0.0, 100.0)
_WRITE_DENIED = 5


class Simulator(ModbusResponder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._is_mb1 = self.options.model == "MB1"
        self._map = _MAPS[self.options.model]
        if self._is_mb1:
            self.max_connections = 1
        self._chamber = Chamber(world, self.name)
        self.faults |= self._chamber.faults
        self._noise = Noise(world, f"{self.name} air")
        self._mode = self._map.idle
        self._setpoints = {
            first + n: value for first in self._map.setpoints for n, value in ((0, 25.0), (2, 50.0))
        }

    def read(self, function: Function, addresses: range) -> Sequence[int]:
        chamber, places = self._chamber, self._map
        noise = self._noise(self.world.conditions.sensor_noise)
        temperature, humidity = self._active_setpoints()
        floats = self._setpoints | {
            places.temperature: chamber.temperature + noise - ZERO_CELSIUS,
            places.humidity: 100 * chamber.humidity - noise,
            places.active_setpoint: temperature,
            places.active_setpoint + 2: humidity,
        }
        words = self._messages() | {places.mode: self._mode, places.mode_readback: self._mode}
        for address, value in floats.items():
            words |= to_words(value, "f", address, low_first=True)
        return block(words, addresses)

    def write(self, function: Function, address: int, values: Sequence[int]) -> None:
        if address == self._map.mode and len(values) == 1:
            self._mode = values[0]
        elif len(values) % 2 == 0 and all(address + n in self._setpoints for n in range(0, len(values), 2)):
            for n in range(0, len(values), 2):
                self._set(address + n, from_words(values[n : n + 2], "f", low_first=True))
        else:
            self.read(Function.READ_HOLDING, range(address, address + 1))
            raise ModbusError(_WRITE_DENIED)
        self._regulate()

    def _set(self, address: int, value: float) -> None:
        low, high = _TEMPERATURE_RANGE if address in self._map.setpoints else _HUMIDITY_RANGE
        if not low <= value <= high:
            raise ModbusError(ILLEGAL_VALUE)
        self._setpoints[address] = value

    def _active_setpoints(self) -> tuple[float, float]:
        first = self._map.setpoints[-1 if self._mode & _MB1_BASIC else 0]
        return self._setpoints[first], self._setpoints[first + 2]

    def _regulate(self) -> None:
        running = self._mode & (_MB1_MANUAL | _MB1_BASIC) if self._is_mb1 else not self._mode & _MB2_IDLE
        humidifying = running and (self._is_mb1 or not self._mode & _MB2_HUMIDITY_OFF)
        temperature, humidity = self._active_setpoints()
        self._chamber.temperature_setpoint = temperature + ZERO_CELSIUS if running else None
        self._chamber.humidity_setpoint = humidity / 100 if humidifying else None

    def _messages(self) -> dict[int, int]:
        """Only the MB1's are known."""
        if not self._is_mb1:
            return {}
        door, alarm = self._chamber.door_open, self._chamber.alarm
        text = b"TEMPERATURE LIMIT" if alarm else b"     DOOR OPEN" if door else b""
        flags = {_MB1_DOOR: int(door), _MB1_ALARM: int(alarm), _MB1_NOTICE: int(door)}
        return flags | dict(enumerate(text.ljust(20), _MB1_TEXT))
