"""The ThermoVision A10 (Indigo Omega): a serial link for the shutter, and video for the frames."""

from typing import Self

from pydantic import model_validator

from .options import (
    BaudRate,
    Seconds,
    SerialOptions,
)
from .roles import Camera
from .video import VideoOptions


class A10Options(SerialOptions):
    video: VideoOptions
    """Where its frames come from: the keys of the video driver."""
    shutter_period: Seconds = 120.0
    """Between shutter corrections."""
    shutter_time: Seconds = 1.0
    """How long a correction spoils the frames."""
    baud_rate: BaudRate = 57600

    @model_validator(mode="after")
    def _leaves_time_for_frames(self) -> Self:
        if self.shutter_period <= self.shutter_time:
            raise ValueError("shutter_period must be longer than shutter_time, or no frame is of use")
        return self


class ThermoVisionA10(Camera):
    options_model = A10Options
    simulator = "thermorig.simulators.instruments.a10:Simulator"
