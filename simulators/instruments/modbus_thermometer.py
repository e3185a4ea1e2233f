"""A thermocouple module on Modbus, laid out as the rig file says."""

from collections.abc import Sequence

from ..devices.sensors import Thermocouple, in_unit
from ..rig import Station
from ..wire.modbus import ILLEGAL_ADDRESS, Function, ModbusError, ModbusResponder, block, to_words
from ..world import World

_FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}


class Simulator(ModbusResponder):
    functions = (Function.READ_HOLDING, Function.READ_INPUT)

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._sensors = self.attach(self.options.channels)

    def read(self, function: Function, addresses: range) -> Sequence[int]:
        if (function is Function.READ_INPUT) != (self.options.table == "input"):
            raise ModbusError(ILLEGAL_ADDRESS)
        words: dict[int, int] = {}
        for sensor in self._sensors:
            words |= self._words(sensor)
        if connected := self.options.connected:
            whole = (sensor.channel for sensor in self._sensors if sensor.read() is not None)
            words[connected.address] = sum(1 << connected.bits[name] for name in whole)
        return block(words, addresses)

    def _words(self, sensor: Thermocouple) -> dict[int, int]:
        options, kind = self.options, _FORMATS[self.options.type]
        value = in_unit(sensor.read_unchecked(), options.unit) / options.scale
        if options.broken and sensor.read() is None:
            value = options.broken[0]
            if kind != "f":  # the marker is a pattern of bits, whichever way the rig file signs it
                kind = kind.lower() if value < 0 else kind.upper()
        return to_words(
            value, kind, options.channels[sensor.channel], low_first=options.word_order == "low-first"
        )
