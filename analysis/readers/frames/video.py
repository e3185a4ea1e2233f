"""Frames in a video file."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.errors import InputError
from ..keys import FrameData
from .stack import MAX_FRAMES, MAX_PIXELS, Pixels, Stack, grey, leased

VIDEO_SUFFIXES = (".avi", ".mkv", ".mov", ".mp4", ".m4v", ".mpg", ".mpeg", ".nut", ".webm", ".wmv")
# A playlist under a video's name would otherwise make FFmpeg open other files and hosts.
_OPTIONS = {
    "format_whitelist": "avi,matroska,webm,mov,mp4,mpeg,nut,asf",
    "protocol_whitelist": "file",
    "max_pixels": str(MAX_PIXELS),
}
_WORTH_SEEKING = 100  # frames


class _Decoder:
    """Decodes onward from where it stands, and seeks only to go back or far ahead."""

    def __init__(self, container: Any, count: int, stamps: list[int] | None) -> None:
        self._container, self._stream = container, container.streams.video[0]
        self._stamps, self._next = stamps, count
        self._frames: Iterator[Any] = iter(())

    def read(self, index: int) -> Pixels:
        if self._stamps is not None and not 0 <= index - self._next < _WORTH_SEEKING:
            if (frame := self._sought(self._stamps[index])) is not None:
                self._next = index + 1
                return _pixels(frame)
            self._next = index + 1  # lost, so start again
        if index < self._next:
            self._rewind(min(0, self._stream.start_time or 0))
            self._next = 0
        frame = next(islice(self._frames, index - self._next, None), None)
        self._next = index + 1
        if frame is None or frame.is_corrupt:
            raise ValueError("the frame does not decode")
        return _pixels(frame)

    def _sought(self, stamp: int) -> Any:
        self._rewind(stamp)
        frame = next((frame for frame in self._frames if frame.pts is None or frame.pts >= stamp), None)
        return frame if frame is not None and frame.pts == stamp else None

    def _rewind(self, stamp: int) -> None:
        self._container.seek(stamp, stream=self._stream)
        self._frames = self._container.decode(self._stream)


def open_video(path: Path, data: FrameData) -> Stack:
    import av

    with leased(av.open(f"file:{path}", options=_OPTIONS)) as (container, keep):
        if not container.streams.video:
            raise InputError("it has no video stream; name the camera's recording")
        stream = container.streams.video[0]
        shown = (p for p in container.demux(stream) if p.size and not p.is_discard)
        written = [packet.pts for packet in islice(shown, MAX_FRAMES + 1)]
        stamps = sorted(pts for pts in written if pts is not None)
        time = np.array(stamps) * float(stream.time_base or 0)
        # Where frames are stored out of order, AVI has no stamps that a seek could trust.
        exact = len(stamps) == len(written) and not (
            container.format.name == "avi" and stream.codec_context.has_b_frames
        )
        if len(stamps) < len(written):
            time = np.arange(len(written)) / float(stream.average_rate or "nan")
        decoder = _Decoder(container, len(written), stamps if exact else None)
        shape = stream.height, stream.width
        return keep(Stack("video", len(written), shape, lambda index: decoder.read(index), time, dated=True))


def _pixels(frame: Any) -> Pixels:
    layout = frame.format
    if len(layout.components) > 1 or layout.has_palette:
        grey(frame.to_ndarray(width=64, height=48, format="rgb24"))
    if layout.name in ("gray10le", "gray12le", "gray14le"):  # a conversion would scale the levels up
        plane = frame.planes[0]
        return np.frombuffer(plane, "<u2").reshape(frame.height, -1)[:, : frame.width].copy()
    return np.array(frame.to_ndarray(format="gray16le" if layout.components[0].bits > 8 else "gray"))
