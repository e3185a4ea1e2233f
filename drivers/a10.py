"""The ThermoVision A10 (Indigo Omega): a serial link for the shutter, and video for the frames."""

import struct
from binascii import crc_hqx
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from pydantic import model_validator

from .clock import Clock
from .errors import InstrumentError
from .options import BaudRate, Seconds, SerialOptions
from .roles import Camera, FrameFormat, Identity
from .samples import Frame, Quality
from .transports.link import Link, Probe
from .video import Video, VideoOptions
from .wired import Wired

_START = 0x6E
_HEADER = struct.Struct(">BBBBH")
_NO_OP, _SERIAL_NUMBER, _SHUTTER_MODE, _CORRECT = 0x00, 0x04, 0x0B, 0x0C
_MANUAL = b"\x00\x00"
_BUSY = (1, 2)
_STATUSES = {1: "busy", 2: "not ready", 3: "out of range", 4: "bad checksum", 6: "unknown function"}


class A10Options(SerialOptions):
    video: VideoOptions
    """Where its frames come from: the keys of the video driver."""
    shutter_period: Seconds = 120.0
    """Between shutter corrections."""
    shutter_time: Seconds = 1.0
    """How long a correction spoils the frames."""
    baud_rate: BaudRate = 57600

    def anchored(self, folder: Path) -> Self:
        return self.model_copy(update={"video": self.video.anchored(folder)})

    @model_validator(mode="after")
    def _leaves_time_for_frames(self) -> Self:
        if self.shutter_period <= self.shutter_time:
            raise ValueError("shutter_period must be longer than shutter_time, or no frame is of use")
        return self


@dataclass(frozen=True)
class _Packet:
    function: int
    data: bytes = b""
    status: int = 0


def _with_crc(data: bytes) -> bytes:
    return data + crc_hqx(data, 0).to_bytes(2)


def _probe(request: _Packet) -> Probe[_Packet, _Packet]:
    shape = (request.function, len(request.data), 0)
    return Probe(request, lambda reply: (reply.function, len(reply.data), reply.status) == shape)


class _PacketLink(Link[_Packet, _Packet]):
    def encode(self, request: _Packet) -> bytes:
        header = _with_crc(_HEADER.pack(_START, 0, 0, request.function, len(request.data)))
        return _with_crc(header + request.data)

    def extract(self, buffer: bytearray) -> _Packet | None:
        # The CRC of anything that ends in its own CRC is zero.
        start = _HEADER.size + 2
        while len(buffer) >= start and (buffer[0] != _START or crc_hqx(buffer[:start], 0)):
            del buffer[0]
        if len(buffer) < start:
            return None
        _, status, _, function, length = _HEADER.unpack_from(buffer)
        if len(buffer) < (end := start + length + 2):
            return None
        packet, buffer[:end] = bytes(buffer[:end]), b""
        if crc_hqx(packet, 0):
            raise self.garbled()
        return _Packet(function, packet[start:-2], status)

    def describe(self, reply: _Packet) -> str:
        status = _STATUSES.get(reply.status, f"status {reply.status}")
        return f"a packet of function {reply.function:02X} with {len(reply.data)} bytes ({status})"


class ThermoVisionA10(Wired[_PacketLink], Camera):
    options_model = A10Options
    simulator = "thermorig.simulators.instruments.a10:Simulator"
    options: A10Options

    def __init__(self, name: str, options: A10Options, clock: Clock) -> None:
        super().__init__(name, options, clock)
        self._video = Video(name, options.video, clock)
        self._due: float | None = None
        self._corrections: deque[tuple[float, float]] = deque(maxlen=2)

    @property
    def frame_rate(self) -> float:
        return self._video.frame_rate

    @property
    def frame_format(self) -> FrameFormat:
        return self._video.frame_format

    def simulated_options(self, next_port: Callable[[], int]) -> A10Options:
        address = self.simulated_address(next_port())
        video = Video(self.name, self.options.video, self.clock).simulated_options(next_port)
        return self.options.model_copy(update={"address": address, "video": video})

    def make_link(self) -> _PacketLink:
        return _PacketLink(self)

    def start(self) -> Identity:
        # A read carries as many zero bytes as its reply will hold.
        identify, fence = _probe(_Packet(_SERIAL_NUMBER, bytes(4))), _probe(_Packet(_NO_OP))
        serial = int.from_bytes(self.link.synchronise(identify, fence, "a ThermoVision A10").data)
        # Left to itself, it would close its shutter without telling when.
        self._check(self._ask(_Packet(_SHUTTER_MODE, _MANUAL)))
        try:
            video = self._video.open()
        except InstrumentError as error:
            raise type(error)(f"video at {self.options.video.address}: {error}") from error
        if self._due is None:
            self._due = self.clock.now() + self.options.shutter_period
        return Identity(f"ThermoVision A10, serial number {serial}, {video.text}", simulated=False)

    def close(self) -> None:
        self._video.close()
        super().close()

    def take(self) -> tuple[list[Frame], int]:
        if self._due is not None and self.clock.now() >= self._due:
            self._correct()
        frames, dropped = self._video.take()
        return [self._marked(frame) for frame in frames], dropped

    def _correct(self) -> None:
        start = self.clock.now()
        try:
            reply = self._ask(_Packet(_CORRECT))
        finally:  # the shutter may have closed even if the reply was lost
            self._corrections.append((start, self.clock.now() + self.options.shutter_time))
        if reply.status not in _BUSY:
            self._due = start + self.options.shutter_period
            self._check(reply)

    def _marked(self, frame: Frame) -> Frame:
        spoilt = any(start < frame.time <= end for start, end in self._corrections)
        return replace(frame, quality=Quality.SHUTTER) if spoilt else frame

    def _ask(self, request: _Packet) -> _Packet:
        reply = self.link.ask(request)
        if reply.function != request.function:
            raise self.link.garbled()
        return reply

    def _check(self, reply: _Packet) -> None:
        if reply.status:
            raise InstrumentError(f"it answered with {self.link.describe(reply)}; cycle its power")
