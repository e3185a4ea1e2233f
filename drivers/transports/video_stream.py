"""Grey frames through PyAV, from a live source or from a file."""

import contextlib
import logging
import re
import socket
import threading
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import av
import av.logging
import numpy as np
from numpy.typing import NDArray

from ..addresses import tcp_endpoint
from ..clock import Clock
from ..errors import LinkError
from ..samples import Frame
from .ports import cannot_open, connect, one_line

Pixels = NDArray[np.uint8] | NDArray[np.uint16]

_MAX_BYTES = 64 << 20
_MIN_FRAMES, _MAX_SECONDS = 256, 2.0
_CLOSE_TIMEOUT = 1.0
_SOCKET_BUFFER = 1 << 18

av.logging.set_level(None)


@dataclass(frozen=True)
class Source:
    address: str
    format: str | None
    settings: dict[str, str]
    timeout: float
    """For the first frame."""
    frame_rate: float
    """Unless the source tells its own."""


def grey_levels(picture: av.VideoFrame) -> Pixels:
    """Grey sources keep their exact levels; any other is turned grey."""
    if not re.fullmatch(r"gray(\d\d?[lb]e)?", picture.format.name):
        picture = picture.reformat(format="gray16le" if picture.format.components[0].bits > 8 else "gray")
    plane, name = picture.planes[0], picture.format.name
    stored = np.dtype("u1" if name == "gray" else ">u2" if name.endswith("be") else "<u2")
    rows = np.frombuffer(memoryview(plane), stored, plane.height * abs(plane.line_size) // stored.itemsize)
    pixels: Pixels = rows.reshape(plane.height, -1)[:, : plane.width].astype(stored.newbyteorder("="))
    return pixels


def _failure(error: BaseException) -> LinkError:
    if isinstance(error, LinkError):
        return error
    return LinkError(f"cannot read the video ({one_line(error)}); check address, format and pixel_format")


def _capacity(pixels: Pixels, frame_rate: float) -> int:
    return max(1, min(_MAX_BYTES // pixels.nbytes, max(_MIN_FRAMES, round(_MAX_SECONDS * frame_rate))))


class _SocketFile:
    """A connection that PyAV reads and another thread can cut, which it cannot do to PyAV's own."""

    def __init__(self, endpoint: tuple[str, int], timeout: float) -> None:
        try:
            self._stream = connect(endpoint, timeout)
        except OSError as error:
            raise cannot_open(error) from error
        self._stream.settimeout(None)

    def read(self, size: int) -> bytes:
        try:
            return self._stream.recv(size)
        except OSError:
            return b""

    def cut(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.shutdown(socket.SHUT_RDWR)
        self._stream.close()


class LiveStream:
    """A thread reads the frames as they come, and stamps each. The first only shows that the source works."""

    def __init__(self, source: Source, clock: Clock, silence: float, log: logging.Logger) -> None:
        self.frame_rate = source.frame_rate
        self._source, self._clock, self._silence, self._log = source, clock, silence, log
        self._lock = threading.Lock()
        self._frames: deque[Frame] = deque()
        self._dropped = 0
        self._first: Pixels | None = None
        self._failure: LinkError | None = None
        self._started, self._stopping = threading.Event(), threading.Event()
        endpoint = tcp_endpoint(source.address)
        self._socket = _SocketFile(endpoint, source.timeout) if endpoint else None
        self._thread = threading.Thread(target=self._run, name=f"video {source.address}", daemon=True)
        self._thread.start()
        self._started.wait(source.timeout)
        if self._first is None:
            silent = LinkError(f"no frame within {source.timeout:g} s; check the camera, address and size")
            failure = self._failure or silent
            self.close()
            raise failure
        self.first: Pixels = self._first
        self._heard: float = clock.now()

    def take(self) -> tuple[list[Frame], int]:
        with self._lock:
            frames, dropped, failure = list(self._frames), self._dropped, self._failure
            self._frames.clear()
            self._dropped = 0
        if frames:
            self._heard = frames[-1].time
        elif failure is not None:
            raise failure
        elif (silence := self._clock.now() - self._heard) > max(self._silence, 3 / self.frame_rate):
            raise LinkError(f"no frame for {silence:.0f} s; check the camera's cable and power")
        return frames, dropped

    def close(self) -> None:
        with self._lock:
            self._stopping.set()
        if self._socket is not None:
            self._socket.cut()
        self._thread.join(_CLOSE_TIMEOUT)

    def _run(self) -> None:
        failure = LinkError("the video has ended; check the camera's cable and power")
        try:
            with self._open() as container:
                self._read(container)
        except Exception as error:
            failure = _failure(error)
        with self._lock:
            self._failure = failure
        self._started.set()

    def _open(self) -> Any:
        source = self._source
        if self._socket is not None:
            file: Any = self._socket
            return av.open(file, "r", source.format, source.settings, buffer_size=_SOCKET_BUFFER)
        timeout = (source.timeout, max(source.timeout, self._silence, 3 / source.frame_rate))
        return av.open(source.address, "r", source.format, source.settings, timeout=timeout)

    def _read(self, container: Any) -> None:
        stream = container.streams.video[0]
        if self._source.format != "rawvideo":
            self.frame_rate = float(stream.average_rate or self.frame_rate)
        for picture in container.decode(stream):
            pixels = grey_levels(picture)
            self._log.debug("< frame of %d × %d, %s", picture.width, picture.height, picture.format.name)
            # Whatever the stamp wakes must find the frame, so both happen under the lock.
            with self._lock:
                if self._stopping.is_set():
                    return
                self._accept(pixels)

    def _accept(self, pixels: Pixels) -> None:
        if self._first is None:
            self._first = pixels
            self._frames = deque(maxlen=_capacity(pixels, self.frame_rate))
            self._started.set()
            return
        if pixels.shape != self._first.shape:
            raise LinkError("the size of the frames has changed; set the camera back")
        self._dropped += len(self._frames) == self._frames.maxlen
        self._frames.append(Frame(self._clock.stamp(), pixels))


class FileStream:
    """Gives each frame once the clock has reached it. Opened again with its first `origin`, it plays on."""

    def __init__(self, source: Source, clock: Clock, origin: float | None, own_times: bool) -> None:
        self.frame_rate = source.frame_rate
        self._clock = clock
        now = clock.now()
        self.origin = now if origin is None else origin
        self._frames = self._decode(source, own_times)
        self._next = self._advance()
        while self._next is not None and self._next.time < now:
            self._next = self._advance()
        if self._next is None:
            raise _ended()
        self.first: Pixels = self._next.pixels

    def take(self) -> tuple[list[Frame], int]:
        if self._next is None:
            raise _ended()
        frames: deque[Frame] = deque(maxlen=_capacity(self.first, self.frame_rate))
        count, now = 0, self._clock.now()
        while self._next is not None and self._next.time <= now + 1e-9:
            frames.append(self._next)
            count += 1
            self._next = self._advance()
        return list(frames), count - len(frames)

    def close(self) -> None:
        self._frames.close()

    def _advance(self) -> Frame | None:
        try:
            return next(self._frames, None)
        except Exception as error:
            raise _failure(error) from error

    def _decode(self, source: Source, own_times: bool) -> Generator[Frame, None, None]:
        with av.open(source.address, "r", source.format, source.settings) as container:
            stream = container.streams.video[0]
            if own_times:
                self.frame_rate = float(stream.average_rate or self.frame_rate)
            start = None
            for index, picture in enumerate(container.decode(stream)):
                time = picture.time if own_times and picture.pts is not None else index / self.frame_rate
                start = time if start is None else start
                yield Frame(self.origin + (time - start), grey_levels(picture))


def _ended() -> LinkError:
    return LinkError("the video file has ended; use a longer one")
