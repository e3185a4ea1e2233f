"""What instruments deliver, each with its time and quality."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

ZERO_CELSIUS = 273.15
_HOTTEST = 4000.0  # kelvin; instruments mark overloads with far larger numbers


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


def temperature_reading(time: float, value: float, unit: str = "degC") -> Reading:
    """A reading in kelvin, marked if it is an overload or no possible temperature."""
    kelvin = {"K": value, "degC": value + ZERO_CELSIUS, "degF": (value - 32) / 1.8 + ZERO_CELSIUS}[unit]
    if not abs(value) < 1e30:
        return Reading(time, quality=Quality.OPEN)
    return Reading(time, kelvin) if 0 < kelvin < _HOTTEST else Reading(time, quality=Quality.OUT_OF_RANGE)


@dataclass(frozen=True, slots=True)
class Frame:
    """Raw grey levels, indexed [row, column]."""

    time: float
    pixels: NDArray[np.uint8] | NDArray[np.uint16]
    quality: Quality = Quality.GOOD
