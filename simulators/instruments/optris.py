"""An Optris CT, CS or LaserSight pyrometer."""

from functools import reduce
from operator import xor

from ..devices.sensors import Pyrometer
from ..rig import Station
from ..wire.responder import Responder
from ..world import World

_OBJECT, _HEAD, _BOX, _EMISSIVITY = 0x01, 0x02, 0x03, 0x04
_CT_TARGET, _SET_EMISSIVITY, _BURST_FIELDS, _BURST, _CHECKSUMS = 0x81, 0x84, 0x51, 0x52, 0xAD
# The number of data bytes of each command that has any.
_DATA_BYTES = {
    "CT": {_SET_EMISSIVITY: 2, _BURST_FIELDS: 4, _BURST: 1, _CHECKSUMS: 1},
    "CS": {_SET_EMISSIVITY: 2, 0x81: 2},
    "LS": {},
}
_LS_WORDS = {0x10: 0x0018, 0x17: 0x0001, 0x1E: 0x0000}  # firmware, model and status
_FACTORY_EMISSIVITY = 0.97
_BURST_PERIOD = 0.1


class Simulator(Responder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._model = self.options.model
        setting = self.options.emissivity if self._model == "LS" else _FACTORY_EMISSIVITY
        self._pyrometer = Pyrometer(world, self.options.channel, setting)
        self.channels[self.options.channel] = frozenset()
        self._checksums = self._model == "CT"
        self._burst_fields = [_OBJECT]

    def request_length(self, received: bytes) -> int | None:
        data = _DATA_BYTES[self._model].get(received[0], 0)
        return 1 + data + self._is_checked(received[0])

    def _is_checked(self, command: int) -> bool:
        return self._model == "LS" or (self._checksums and command in _DATA_BYTES["CT"])

    def answer(self, request: bytes) -> bytes:
        command = request[0]
        if self._is_checked(command):
            if reduce(xor, request):
                return b""
            request = request[:-1]
        if len(request) > 1:
            return self._set(command, request[1:])
        word = self._word(command)
        return word + bytes([reduce(xor, word)]) if word and self._model == "LS" else word

    def _word(self, command: int) -> bytes:
        pyrometer = self._pyrometer
        target = {"CT": (_OBJECT, _CT_TARGET), "CS": (_OBJECT, _BOX), "LS": (_OBJECT,)}[self._model]
        if command in target:
            return _temperature(pyrometer.read())
        if self._model == "LS":
            return _LS_WORDS[command].to_bytes(2) if command in _LS_WORDS else b""
        if command in (_HEAD, _BOX):
            return _temperature(pyrometer.head)
        return round(pyrometer.emissivity * 1000).to_bytes(2) if command == _EMISSIVITY else b""

    def _set(self, command: int, data: bytes) -> bytes:
        value = int.from_bytes(data)
        if command == _SET_EMISSIVITY:
            if 100 <= value <= 1100:
                self._pyrometer.emissivity = value / 1000
            return self._word(_EMISSIVITY)
        if command == _CHECKSUMS:
            self._checksums = bool(value)
        elif command == _BURST_FIELDS:
            self._burst_fields = [int(digit, 16) for digit in data.hex().partition("0")[0]]
        elif command == _BURST:
            self.stop_stream()
            if value:
                self.start_stream(_BURST_PERIOD, self._burst)
            return b""
        return data

    def _burst(self) -> bytes:
        return b"\xaa\xaa" + b"".join(self._word(f if f <= _BOX else _OBJECT) for f in self._burst_fields)


def _temperature(celsius: float) -> bytes:
    return min(max(round(celsius * 10) + 1000, 0), 0xFFFF).to_bytes(2)
