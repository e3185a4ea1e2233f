"""A ThermoVision A10 (Indigo Omega): packets on one link, and video on another."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence

import numpy as np

from ..devices.detector import Detector
from ..rig import Station
from ..simulator import Link
from ..wire.rawvideo import VideoStream
from ..wire.responder import Responder
from ..world import World

_PROCESS_CODE = 0x6E
_HEADER = struct.Struct(">BBBBH")
_OK, _BAD_RANGE, _BAD_CHECKSUM, _BAD_PROCESS, _BAD_FUNCTION, _BAD_LENGTH = 0, 3, 4, 5, 6, 9
_NO_OP, _RESET, _SERIAL_NUMBER, _FFC_MODE, _RUN_FFC, _SET_FFC_PERIOD = 0x00, 0x02, 0x04, 0x0B, 0x0C, 0x0D
_FREEZE, _CASE_TEMPERATURE, _GET_FFC_PERIOD, _ROW = 0x0F, 0x20, 0x26, 0x50
# A read sends as many zeros as its reply holds.
_DATA_BYTES = {
    **dict.fromkeys((_NO_OP, _RESET, _RUN_FFC), 0),
    **dict.fromkeys((_FFC_MODE, _SET_FFC_PERIOD, _FREEZE, _CASE_TEMPERATURE, _GET_FFC_PERIOD), 2),
    **dict.fromkeys((_SERIAL_NUMBER, _ROW), 4),
}
_ROWS, _COLUMNS = 128, 162
_CORRECTION_TIME = 0.5
_DETECTOR_RATE = 30
_CASE_WARMING = 8.0


class Simulator(Responder):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        video = self.options.video
        self._detector = Detector(world, station, video.size[::-1], min(video.bits, 14))
        self._detector.automatic = False  # its shutter follows the mode that the serial link sets
        self._video = VideoStream(self, self._detector, video)
        self._power_up()

    def links(self) -> Sequence[Link]:
        return [*super().links(), self._video.link("video.address")]

    def start(self) -> None:
        self._video.start()

    def follow(self, dt: float) -> None:
        if self._automatic and self.world.time >= self._corrected + self._period / _DETECTOR_RATE:
            self._correct()

    def request_length(self, received: bytes) -> int | None:
        if len(received) < _HEADER.size + 2:
            return None
        if crc_hqx(received[: _HEADER.size + 2], 0):
            return len(received)
        return _HEADER.size + 4 + int.from_bytes(received[4:6])

    def answer(self, request: bytes) -> bytes:
        process, function, data = request[0], request[3], request[_HEADER.size + 2 : -2]
        if process != _PROCESS_CODE:
            return _packet(_BAD_PROCESS, function)
        if crc_hqx(request[: _HEADER.size + 2], 0) or crc_hqx(request, 0):
            return _packet(_BAD_CHECKSUM, function)
        if function not in _DATA_BYTES:
            return _packet(_BAD_FUNCTION, function)
        if len(data) != _DATA_BYTES[function]:
            return _packet(_BAD_LENGTH, function)
        if function == _RESET:
            self._power_up()
            return b""
        value = int.from_bytes(data)
        if value >= {_FFC_MODE: 2, _FREEZE: 2, _ROW: _ROWS}.get(function, value + 1):
            return _packet(_BAD_RANGE, function)
        self._set(function, value)
        return _packet(_OK, function, self._get(function, value) or data)

    def _set(self, function: int, value: int) -> None:
        if function == _FFC_MODE:
            self._automatic = bool(value)
        elif function == _RUN_FFC:
            self._correct()
        elif function == _SET_FFC_PERIOD:
            self._period = value
        elif function == _FREEZE:
            self._detector.held = bool(value)

    def _get(self, function: int, value: int) -> bytes:
        if function == _SERIAL_NUMBER:
            return (10_417).to_bytes(4)
        if function == _CASE_TEMPERATURE:
            return round((self.world.drive.ambient + _CASE_WARMING) * 10).to_bytes(2)
        if function == _GET_FFC_PERIOD:
            return self._period.to_bytes(2)
        if function == _ROW:
            frame = self._detector.capture()
            columns = np.arange(_COLUMNS) * frame.shape[1] // _COLUMNS
            return bytes(4) + bytes(frame[value * len(frame) // _ROWS, columns].astype(">u2"))
        return b""

    def _correct(self) -> None:
        self._corrected = self.world.time
        self._detector.correct(_CORRECTION_TIME)

    def _power_up(self) -> None:
        self._automatic, self._period, self._corrected = True, 120 * _DETECTOR_RATE, self.world.time
        self._detector.held = False


def _packet(status: int, function: int, data: bytes = b"") -> bytes:
    header = _HEADER.pack(_PROCESS_CODE, status, 0, function, len(data))
    return b"".join(part + crc_hqx(part, 0).to_bytes(2) for part in (header, data))
