"""A camera, frame grabber, stream or video file, through PyAV."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from .addresses import check_video
from .options import InUnit, Options, Seconds, Timeout
from .roles import Camera

Side = Annotated[int, Field(ge=1, le=8192)]
_PRESETS = {"lepton": {"size": (160, 120), "pixel_format": "gray16le", "frame_rate": 9.0}}


class VideoOptions(Options):
    """A raw stream is read as `size`, `pixel_format` and `frame_rate` say. A device is asked for those given."""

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

    @property
    def bits(self) -> int:
        """Of each grey level that the driver delivers: 8 or 16."""
        return 16 if re.search(r"(9|1[0-6]|48|64)[lb]e$|^gray1[0-6]$", self.pixel_format) else 8


class Video(Camera):
    options_model = VideoOptions
    simulator = "thermorig.simulators.instruments.video:Simulator"
