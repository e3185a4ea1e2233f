"""A Fluke 289 with a thermocouple."""

from collections.abc import Iterable

from ...drivers.roles import SIMULATED_MARK
from ..rig import Station
from ..wire.responder import LineResponder
from ..world import World

_ACCEPTED, _REFUSED = "0", "1"


class Simulator(LineResponder):
    request_end = b"\r"
    reply_end = "\r"

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        (self._sensor,) = self.attach([self.options.channel])

    def answer_line(self, line: str) -> Iterable[str]:
        match line.upper():
            case "ID":
                return _ACCEPTED, f"FLUKE 289,V1.16,{SIMULATED_MARK}"
            case "QM" if (celsius := self._sensor.read()) is not None:
                return _ACCEPTED, f"{celsius:.1f}E0,CEL,NORMAL,NONE"
            case "QM":
                return _ACCEPTED, "+9.99999999E+37,CEL,OPEN_TC,NONE"
        return (_REFUSED,)
