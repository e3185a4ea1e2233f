"""An Aim-TTi QPX1200SP. It has no watchdog: its output stays on when the host goes away."""

import re
from collections.abc import Iterable

from ...drivers.roles import SIMULATED_MARK
from ..devices.supply import PowerSupply, Trip
from ..rig import Station
from ..wire.responder import LineResponder
from ..wire.scpi import NUMBER
from ..world import World

# The supply's attribute, its range and its decimal places.
_SETTINGS = {
    "V1": ("set_voltage", 0.0, 60.0, 3),
    "I1": ("set_current", 0.0, 50.0, 2),
    "OVP1": ("over_voltage", 2.0, 65.0, 1),
    "OCP1": ("over_current", 2.0, 55.0, 1),
}
_CONSTANT_VOLTAGE, _CONSTANT_CURRENT = 1, 2
_TRIP_BITS = {Trip.OVER_VOLTAGE: 8, Trip.OVER_CURRENT: 16}
_EXECUTION_ERROR, _COMMAND_ERROR = 16, 32
_OUT_OF_RANGE = 100


class Simulator(LineResponder):
    max_connections = 2

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._supply = PowerSupply(world, self.name)
        self.faults |= self._supply.faults
        self._events = dict.fromkeys(("LSR1?", "EER?", "*ESR?"), 0)
        self._condition = 0
        self._reset()

    def act(self, dt: float) -> None:
        supply, condition = self._supply, 0
        if supply.trip:
            supply.enabled, condition = False, _TRIP_BITS[supply.trip]
        elif supply.on:
            condition = _CONSTANT_CURRENT if supply.limited else _CONSTANT_VOLTAGE
        self._events["LSR1?"] |= condition & ~self._condition
        self._condition = condition

    def answer_line(self, line: str) -> Iterable[str]:
        for words in filter(None, map(str.split, line.upper().split(";"))):
            if (reply := self._execute(words)) is not None:
                yield reply
            self._supply.act()
            self.act(0.0)

    def _execute(self, words: list[str]) -> str | None:
        supply = self._supply
        match words:
            case ["*IDN?"]:
                return f"THURLBY THANDAR, QPX1200SP, {SIMULATED_MARK}, 4.31-4.08"
            case ["V1O?"]:
                return f"{supply.voltage:.3f}V"
            case ["I1O?"]:
                return f"{supply.current:.2f}A"
            case ["OP1?"]:
                return f"{supply.on:d}"
            case ["*OPC?"]:
                return "1"
            case [register] if register in self._events:
                events, self._events[register] = self._events[register], 0
                return str(events)
            case [query] if query.endswith("?") and query[:-1] in _SETTINGS:
                attribute, _, _, decimals = _SETTINGS[query[:-1]]
                return f"{query[:-1].removeprefix('O')} {getattr(supply, attribute):.{decimals}f}"
            case [header, value] if header in (*_SETTINGS, "OP1", "OPALL") and re.fullmatch(NUMBER, value):
                self._set(header, float(value))
            case ["TRIPRST"]:
                supply.trip = None
            case ["*RST"]:
                self._reset()
            case ["*CLS"]:
                self._events = dict.fromkeys(self._events, 0)
            case _:
                self._events["*ESR?"] |= _COMMAND_ERROR
        return None

    def _set(self, header: str, value: float) -> None:
        setting = _SETTINGS.get(header)
        if setting is None and value in (0, 1):
            self._supply.enabled = bool(value) and self._supply.trip is None
        elif setting and setting[1] <= value <= setting[2]:
            setattr(self._supply, setting[0], round(value, setting[3]))
        else:
            self._events["EER?"] = _OUT_OF_RANGE
            self._events["*ESR?"] |= _EXECUTION_ERROR

    def _reset(self) -> None:
        for header, value in (("OP1", 0), ("V1", 0), ("I1", 1), ("OVP1", 65), ("OCP1", 55)):
            self._set(header, value)
