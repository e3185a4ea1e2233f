"""An Ahlborn ALMEMO 2890-9 with thermocouple connectors."""

import re
from datetime import datetime, timedelta

from ...drivers.roles import SIMULATED_MARK
from ..rig import Station
from ..wire.responder import Responder
from ..world import World

_XON, _XOFF, _ETX = "\x11", "\x13", "\x03"
_DEGREES = "\xf8C"
_POWERED_UP = datetime(2006, 2, 1, 12)
# A command is carried out at its last digit; it needs no end of line.
_DIGITS = {b"G": 2, b"M": 2, b"P": 2, b"Z": 6, b"S": 1, b"N": 1, b"f": 1, b"k": 1, b"t": 1}
_COMMAND = re.compile(rb"[A-Za-z]-?(\d*)")


class Simulator(Responder):
    terminators = b"\r\n\x03"

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        points = self.options.channels
        self._sensors = dict(sorted((points[s.channel], s) for s in self.attach(points)))
        self._selected = min(self._sensors)
        self._layout, self._cycle = "N0", 10
        self._addressed = True
        self._withheld: str | None = None

    def request_length(self, received: bytes) -> int | None:
        command = _COMMAND.match(received)
        if command is None:
            return 1
        missing = _DIGITS.get(received[:1], 0) - len(command[1])
        if missing > 0 and command.end() == len(received):
            return None
        return command.end() + min(missing, 0)

    def answer(self, request: bytes) -> bytes:
        command = request.decode("latin-1")
        if command == _XOFF:
            self._withheld = self._withheld or ""
        elif command == _XON:
            withheld, self._withheld = self._withheld or "", None
            return withheld.encode("latin-1")
        elif re.fullmatch(r"G\d\d", command):
            self._addressed = command == "G00"
        if command in (_XOFF, "\r", "\n", " ") or not self._addressed:
            return b""
        if re.fullmatch(r"f\d", command):  # a prefix, which the command itself follows
            return request
        return self._frame([command, *self._execute(command)])

    def _frame(self, lines: list[str]) -> bytes:
        text = "".join(f"{line}\r\n" for line in lines) + _ETX
        if self._withheld is None:
            return text.encode("latin-1")
        self._withheld = (self._withheld + text)[-4096:]
        return b""

    def _execute(self, command: str) -> list[str]:
        match command:
            case "t0":
                return [f"A2890-9    6.30 {SIMULATED_MARK}"]
            case "p":
                return [f"{self._selected:02d}:{self._value(self._selected)} {_DEGREES}"]
            case "P01":
                return [f"{self._now():%H:%M:%S} {self._execute('p')[0]}"]
            case "P15":
                return [f"{point:02d}:NiCr {_DEGREES} {s.channel[:10]}" for point, s in self._sensors.items()]
            case "S1":
                return self._scan()
            case "S2" | "S3":
                self.start_stream(self._cycle, lambda: self._frame(self._scan()))
                return (self._execute("P15") if command == "S3" else []) + self._scan()
            case "X":
                self.stop_stream()
            case "N0" | "N1" | "N2":
                self._layout = command
            case _ if re.fullmatch(r"M\d\d", command) and int(command[1:]) in self._sensors:
                self._selected = int(command[1:])
            case _ if re.fullmatch(r"Z\d{6}", command) and int(command[1:]):
                self._cycle = int(command[1:3]) * 3600 + int(command[3:5]) * 60 + int(command[5:])
            case "G00" | "k0" | "k1" | "k7" | "k8":
                pass
            case _:
                return ["ERROR"]
        return []

    def _now(self) -> datetime:
        return _POWERED_UP + timedelta(seconds=self.world.time)

    def _value(self, point: int) -> str:
        celsius = self._sensors[point].read()
        return "- - -" if celsius is None else f"{celsius:+07.1f}"

    def _scan(self) -> list[str]:
        date, time = f"{self._now():%d.%m.%y}", f"{self._now():%H:%M:%S}"
        if self._layout == "N2":
            readings = (sensor.read() for sensor in self._sensors.values())
            cells = ("" if value is None else f"{value:+.1f}".replace(".", ",") for value in readings)
            return [";".join([f'"{date}"', f'"{time}"', *cells])]
        entries = [f"{point:02d}: {self._value(point)} {_DEGREES}" for point in self._sensors]
        if self._layout == "N1":
            return [f"\x0f{time} {' '.join(entries)}\x12"]
        names = (sensor.channel[:10] for sensor in self._sensors.values())
        rows = [f"{entry} NiCr {name}" for entry, name in zip(entries, names, strict=True)]
        return [f"DATE:    {date}", f"{time} {rows[0]}", *(f"{'':8} {row}" for row in rows[1:])]
