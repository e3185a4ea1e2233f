"""Instruments that answer requests, and the faults of their links."""

import asyncio
import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, cast

from ..devices.sensors import Thermocouple
from ..faults import SENSOR_FAULTS, Kind
from ..rig import Station
from ..simulator import Link, SimulatedInstrument
from ..world import World

_MAX_REQUEST = 4096
_MAX_UNREAD = 2**22
_LATENESS = 1.5
_FRAME_GAP = 0.1
# No digits, which could spell a true reply, and no flow control.
_RUBBISH = bytes(range(0x3A, 0xFF))


class Responder(SimulatedInstrument):
    max_connections = math.inf
    terminators: ClassVar[bytes] = b""
    """The bytes that end the replies of a text protocol. A binary one has none."""

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._stream: asyncio.Task[None] | None = None

    @abstractmethod
    def request_length(self, received: bytes) -> int | None:
        """Of the first request among these bytes, or None until that can be told."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """Carry out one request. The reply may be empty."""

    def links(self) -> Sequence[Link]:
        return [Link("address", self.options.address, lambda: _Conversation(self))]

    def attach(self, channels: Iterable[str]) -> list[Thermocouple]:
        """Give it a contact sensor of each name."""
        sensors = [Thermocouple(self.world, name) for name in channels]
        self.channels |= {sensor.channel: SENSOR_FAULTS for sensor in sensors}
        return sensors

    def start_stream(self, period: float, produce: Callable[[], bytes]) -> None:
        """Send something unasked at every period, in place of any earlier stream."""

        async def send() -> None:
            self.world.advance()
            if not (self.suffers(Kind.SILENCE) or self.suffers(Kind.DISCONNECT)):
                message = self.spoil(produce())
                for transport in self.transports:
                    _write(transport, message)

        self.stop_stream()
        self._stream = self.repeat(period, send)

    def stop_stream(self) -> None:
        if self._stream is not None:
            self._stream.cancel()

    def spoil(self, reply: bytes) -> bytes:
        """The reply as it leaves the wire."""
        if not self.suffers(Kind.GARBAGE):
            return reply
        noise = self.world.generator(f"{self.name} garbage").bytes(len(reply))
        if not self.terminators:
            return noise
        pairs = zip(reply, noise, strict=True)
        return bytes(byte if byte in self.terminators else _RUBBISH[n % len(_RUBBISH)] for byte, n in pairs)


class LineResponder(Responder):
    """A protocol of lines of text."""

    terminators = b"\r\n"
    request_end = b"\n"
    reply_end = "\r\n"

    @abstractmethod
    def answer_line(self, line: str) -> Iterable[str]:
        """Carry out one line, and give the lines of its reply."""

    def request_length(self, received: bytes) -> int | None:
        return received.find(self.request_end) + 1 or None

    def answer(self, request: bytes) -> bytes:
        line = request.decode("latin-1").strip(" \t\r\n\x11\x13")
        lines = self.answer_line(line) if line else ()
        return "".join(reply + self.reply_end for reply in lines).encode("latin-1", "replace")


class _Conversation(asyncio.Protocol):
    """One connection. Its replies keep their order, the late ones too."""

    def __init__(self, instrument: Responder) -> None:
        self._instrument = instrument
        self._received = b""
        self._heard = 0.0
        self._held: deque[tuple[float, bytes]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        instrument, self._transport = self._instrument, cast(asyncio.Transport, transport)
        instrument.world.advance()
        if len(instrument.transports) >= instrument.max_connections or instrument.suffers(Kind.DISCONNECT):
            self._transport.abort()
        else:
            instrument.transports.add(self._transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._instrument.transports.discard(self._transport)
        if self._timer is not None:
            self._timer.cancel()

    def data_received(self, data: bytes) -> None:
        instrument = self._instrument
        instrument.world.advance()
        if instrument.suffers(Kind.DISCONNECT):
            self._transport.abort()
        elif not instrument.suffers(Kind.SILENCE):
            replies = [instrument.answer(request) for request in self._requests(data)]
            if reply := b"".join(replies):
                self._send(instrument.spoil(reply))

    def _requests(self, data: bytes) -> list[bytes]:
        instrument, now = self._instrument, time.monotonic()
        # A binary protocol has only the pause between two frames to find their start by.
        stale = not instrument.terminators and now - self._heard > _FRAME_GAP
        received, requests = data if stale else self._received + data, []
        while received and (length := instrument.request_length(received)) and length <= len(received):
            requests.append(received[:length])
            received = received[length:]
        self._received, self._heard = received[-_MAX_REQUEST:], now
        return requests

    def _send(self, reply: bytes) -> None:
        late = self._instrument.suffers(Kind.LATE_REPLY)
        if not late and not self._held:
            _write(self._transport, reply)
            return
        delay = (late[0].delay or _LATENESS * self._instrument.options.timeout) if late else 0.0
        self._held.append((asyncio.get_running_loop().time() + delay, reply))
        if len(self._held) == 1:
            self._await_turn()

    def _await_turn(self) -> None:
        self._timer = asyncio.get_running_loop().call_at(self._held[0][0], self._release)

    def _release(self) -> None:
        _write(self._transport, self._held.popleft()[1])
        if self._held:
            self._await_turn()


def _write(transport: asyncio.Transport, message: bytes) -> None:
    if transport.get_write_buffer_size() < _MAX_UNREAD:
        transport.write(message)
