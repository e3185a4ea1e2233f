"""Binder climatic chambers with an MB1 or MB2 controller."""

import struct
from dataclasses import dataclass
from typing import Literal

from .errors import InstrumentError
from .options import ModbusOptions
from .roles import Chamber, ChamberStatus, Identity
from .samples import ZERO_CELSIUS, Quality, Reading, temperature_reading
from .transports.modbus import ModbusLink, Refused, unpack
from .wired import Wired


@dataclass(frozen=True)
class _Map:
    temperature: int
    humidity: int
    setpoints: tuple[int, ...]
    """Of temperature. That of humidity follows each."""


_MAPS = {"MB1": _Map(0x11A9, 0x11CD, (0x1581, 0x156F)), "MB2": _Map(0x1004, 0x100A, (0x114C,))}
_MB1_MODE, _MB1_MANUAL = 0x1A22, 0x0800
_MB1_DOOR, _MB1_ALARM, _MB1_TEXT, _MB1_TEXT_WORDS = 0x1007, 0x123D, 0x1228, 20
_MB2_MODE, _MB2_MODE_READ, _MB2_HUMIDITY_OFF, _MB2_IDLE = 0x1158, 0x1292, 1, 2


class BinderOptions(ModbusOptions):
    model: Literal["MB1", "MB2"] = "MB1"
    """The chamber's controller."""


class Binder(Wired[ModbusLink], Chamber):
    options_model = BinderOptions
    simulator = "thermorig.simulators.instruments.binder:Simulator"
    options: BinderOptions

    def make_link(self) -> ModbusLink:
        return ModbusLink(self)

    @property
    def _map(self) -> _Map:
        return _MAPS[self.options.model]

    def start(self) -> Identity:
        return self.link.identify(f"Binder {self.options.model}", "holding", self._map.temperature, 2)

    def condition(self, temperature: float, humidity: float | None) -> None:
        if not (0 < temperature < 1000 and (humidity is None or 0 <= humidity <= 1)):
            raise InstrumentError(f"{temperature:g} K and a humidity of {humidity} are no climate to ask for")
        for register in self._map.setpoints:
            self._set(register, temperature - ZERO_CELSIUS)
            if humidity is not None:
                self._set(register + 2, humidity * 100)
        # The mode comes last, or the chamber would start towards its old setpoints.
        if self.options.model == "MB1":
            self.link.write("holding", _MB1_MODE, _MB1_MANUAL)
        else:
            mode = self.link.read("holding", _MB2_MODE_READ)[0] & ~(_MB2_IDLE | _MB2_HUMIDITY_OFF)
            self.link.write_words(_MB2_MODE, [mode | (_MB2_HUMIDITY_OFF if humidity is None else 0)])

    def _set(self, register: int, value: float) -> None:
        high, low = struct.unpack(">HH", struct.pack(">f", value))
        self.link.write_words(register, [low, high])
        if not abs((kept := self._float(register)) - value) <= 0.1:
            raise InstrumentError(f"it kept a setpoint of {kept:g} when given {value:g}; check its range")

    def status(self) -> ChamberStatus:
        temperature = temperature_reading(*self.timed(self._float, self._map.temperature))
        if self.options.model == "MB2":
            return ChamberStatus(temperature, self._humidity(), door_open=None, alarm=None)
        alarm, notice = self._optional(_MB1_ALARM, 2) or (0, 0)
        text = self._text() if alarm or notice else ""
        door = self._optional(_MB1_DOOR, 1)
        door_open = True if "DOOR" in text else bool(door[0]) if door else None
        return ChamberStatus(temperature, self._humidity(), door_open, (text or "alarm") if alarm else None)

    def _humidity(self) -> Reading:
        time, words = self.timed(self._optional, self._map.humidity, 2)
        percent = unpack("f", words, low_first=True) if words else 0.0
        # A chamber without the sensor reads exactly zero.
        return Reading(time, percent / 100) if 0 < percent <= 100 else Reading(time, quality=Quality.MISSING)

    def _text(self) -> str:
        words = self._optional(_MB1_TEXT, _MB1_TEXT_WORDS)
        return " ".join("".join(chr(word) if 32 < word < 127 else " " for word in words).split())

    def _float(self, register: int) -> float:
        return unpack("f", self.link.read("holding", register, 2), low_first=True)

    def _optional(self, register: int, count: int) -> list[int]:
        """Empty where this chamber lacks the registers."""
        try:
            return self.link.read("holding", register, count)
        except Refused:
            return []
