"""Raw frames over TCP, as a frame grabber's driver can read them."""

import asyncio
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..devices.detector import Detector
from ..faults import Kind
from ..simulator import Link, SimulatedInstrument


class VideoStream:
    """A camera's frames, for whoever is connected. One who reads too slowly loses frames."""

    def __init__(self, camera: SimulatedInstrument, detector: Detector, options: Any) -> None:
        self.camera, self._detector, self._options = camera, detector, options
        self.viewers: set[asyncio.Transport] = set()
        self._awaited: list[asyncio.Transport] = []
        self._telemetry = bytes((options.size[1] - detector.shape[0]) * options.size[0] * options.bits // 8)
        camera.faults |= detector.faults
        camera.channels[detector.channel] = frozenset()

    def link(self, key: str) -> Link:
        is_grey = self._options.pixel_format in ("gray", "gray16le")
        obstacle = (
            None if is_grey else 'a simulated camera sends pixel_format "gray" or "gray16le"; choose one'
        )
        return Link(key, self._options.address, lambda: _Viewer(self), serial=False, obstacle=obstacle)

    def start(self) -> None:
        self.camera.repeat(1 / self._options.frame_rate, self._broadcast)

    def welcome(self, viewer: asyncio.Transport) -> None:
        """Send one frame at once, since a reader cannot open the stream without one."""
        self.viewers.add(viewer)
        self.camera.transports.add(viewer)
        if self._is_live():
            viewer.write(self._encode(self._detector.glimpse()))

    def part(self, viewer: asyncio.Transport) -> None:
        self.viewers.discard(viewer)
        self.camera.transports.discard(viewer)
        if self._awaited == [viewer]:
            self.camera.world.clock.stamp()  # nobody else will, and a lock-step clock waits for it
        self._awaited = [other for other in self._awaited if other is not viewer]

    async def _broadcast(self) -> None:
        if not (self.viewers and self._is_live()):
            return
        self._awaited = [v for v in self.viewers if not (v.is_closing() or v.get_write_buffer_size())]
        if not self._awaited:
            return
        frame = self._encode(self._detector.capture())

        def send() -> None:
            for viewer in self._awaited:
                viewer.write(frame)

        try:
            await self.camera.world.clock.deliver(send)
        finally:
            self._awaited = []

    def _is_live(self) -> bool:
        self.camera.world.advance()
        if self.camera.suffers(Kind.DISCONNECT):
            for viewer in self.viewers:
                viewer.abort()
            return False
        return not self.camera.suffers(Kind.SILENCE)

    def _encode(self, pixels: NDArray[np.generic]) -> bytes:
        if self.camera.suffers(Kind.GARBAGE):
            noise = self.camera.world.generator(f"{self.camera.name} garbage")
            return noise.bytes(pixels.nbytes) + self._telemetry
        return pixels.tobytes() + self._telemetry


class _Viewer(asyncio.Protocol):
    def __init__(self, stream: VideoStream) -> None:
        self._stream = stream

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._stream.welcome(self._transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._stream.part(self._transport)
