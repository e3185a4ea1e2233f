"""What instruments deliver, each with its time and quality."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


class Quality(StrEnum):
    GOOD = "good"
    MISSING = "missing"  # no answer
    OPEN = "open"  # a broken sensor, or an overload
    OUT_OF_RANGE = "out_of_range"  # of the instrument, or of its calibration
    JUMP = "jump"  # an implausible change
    FROZEN = "frozen"  # a repeat of the frame before
    SHUTTER = "shutter"  # taken during a shutter correction


@dataclass(frozen=True, slots=True)
class Reading:
    """A value in SI (kelvin for a temperature). Unless its quality is good it must not be used."""

    time: float
    value: float = math.nan
    quality: Quality = Quality.GOOD

    @property
    def good(self) -> bool:
        return self.quality is Quality.GOOD and math.isfinite(self.value)


@dataclass(frozen=True, slots=True)
class Frame:
    """Raw grey levels, indexed [row, column]."""

    time: float
    pixels: NDArray[np.uint8] | NDArray[np.uint16]
    quality: Quality = Quality.GOOD
