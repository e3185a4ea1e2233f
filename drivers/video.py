"""A camera, frame grabber, stream or video file, through PyAV."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .addresses import check_video
from .errors import LinkError
from .options import InUnit, Options, Seconds, Timeout
from .roles import Camera, FrameFormat, Identity
from .samples import Frame
from .transports.link import wire_logger

if TYPE_CHECKING:
    from .transports.video_stream import FileStream, LiveStream

Side = Annotated[int, Field(ge=1, le=8192)]
_PRESETS = {"lepton": {"size": (160, 120), "pixel_format": "gray16le", "frame_rate": 9.0}}
_LEPTON_ROWS = {160: 120, 80: 60}  # by width; any further rows are telemetry
_FORMATS = {"tcp://": "rawvideo", "/dev/": "v4l2", "video=": "dshow"}


class VideoOptions(Options):
    """`size`, `pixel_format` and `frame_rate` describe a raw stream. A device is asked for those given."""

    address: Annotated[str, AfterValidator(check_video)]
    """A device (/dev/video0, or video=NAME on Windows), a URL or a file. tcp://HOST:PORT is raw video."""
    timeout: Timeout = 5.0
    """For the first frame, in real time."""
    preset: Literal["lepton"] | None = None
    size: tuple[Side, Side] = (320, 240)
    """Width and height, in pixels."""
    pixel_format: str = Field("gray", pattern=r"^[a-z0-9_]{1,30}$")
    """FFmpeg's name for it, such as gray, gray16le or yuyv422."""
    frame_rate: Annotated[float, Field(ge=0.001, le=1000), InUnit("Hz")] = 30.0
    format: str | None = Field(None, pattern=r"^[a-z0-9_]{1,30}$")
    """FFmpeg's name for the kind of input, where the address does not tell."""
    max_silence: Seconds = 5.0
    """Without a frame for this long, or for three frame periods if that is longer, the camera is lost."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, table: Any) -> Any:
        return {**_PRESETS.get(str(table.get("preset")), {}), **table} if isinstance(table, dict) else table

    def anchored(self, folder: Path) -> Self:
        file = folder / self.address
        return self.model_copy(update={"address": str(file)}) if os.path.isfile(file) else self  # noqa: PTH113

    @property
    def bits(self) -> int:
        """Of each grey level that the driver delivers: 8 or 16."""
        return 16 if re.search(r"(9|1[0-6]|48|64)[lb]e$|^gray1[0-6]$", self.pixel_format) else 8


class Video(Camera):
    options_model = VideoOptions
    simulator = "thermorig.simulators.instruments.video:Simulator"
    options: VideoOptions
    _stream: "LiveStream | FileStream | None" = None
    _origin: float | None = None
    _delivered: FrameFormat | None = None

    @property
    def frame_format(self) -> FrameFormat:
        width, height = self.options.size
        return self._delivered or FrameFormat(height, width, self.options.bits)

    @property
    def frame_rate(self) -> float:
        return self._stream.frame_rate if self._stream else self.options.frame_rate

    def simulated_address(self, port: int) -> str:
        return f"tcp://127.0.0.1:{port}"

    def simulated_options(self, next_port: Callable[[], int]) -> Options:
        raw = {"format": None, "pixel_format": "gray16le" if self.options.bits == 16 else "gray"}
        return super().simulated_options(next_port).model_copy(update=raw)

    def open(self) -> Identity:
        from .transports.video_stream import FileStream, LiveStream, Source

        self.close()
        options, kind = self.options, self._format()
        source = Source(options.address, kind, self._settings(kind), options.timeout, options.frame_rate)
        if os.path.isfile(options.address):  # noqa: PTH113 (Path raises on a long URL)
            own_times = "frame_rate" not in options.model_fields_set and kind != "rawvideo"
            self._stream = FileStream(source, self.clock, self._origin, own_times)
            self._origin = self._stream.origin
        elif kind is None and "://" not in options.address:
            raise LinkError("there is no such file; check the address")
        else:
            self._stream = LiveStream(source, self.clock, options.max_silence, wire_logger(self.name))
        first = self._cropped(Frame(0.0, self._stream.first)).pixels
        self._delivered = FrameFormat(first.shape[0], first.shape[1], 8 * first.itemsize)
        return Identity(
            f"video {first.shape[1]} × {first.shape[0]}, {8 * first.itemsize} bits", simulated=False
        )

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def take(self) -> tuple[list[Frame], int]:
        if self._stream is None:
            raise LinkError("the video is closed; open it again")
        frames, dropped = self._stream.take()
        return [self._cropped(frame) for frame in frames], dropped

    def _cropped(self, frame: Frame) -> Frame:
        if self.options.preset != "lepton":
            return frame
        return replace(frame, pixels=frame.pixels[: _LEPTON_ROWS.get(frame.pixels.shape[1])])

    def _format(self) -> str | None:
        implied = (name for start, name in _FORMATS.items() if self.options.address.startswith(start))
        return self.options.format or next(implied, None)

    def _settings(self, kind: str | None) -> dict[str, str]:
        options = self.options
        settings = {
            "size": ("video_size", "{}x{}".format(*options.size)),
            "pixel_format": ("pixel_format", options.pixel_format),
            "frame_rate": ("framerate", f"{options.frame_rate:g}"),
        }
        if kind == "rawvideo":
            return dict(settings.values(), probesize="32")  # or it would wait for many frames
        return dict(setting for key, setting in settings.items() if key in options.model_fields_set)
