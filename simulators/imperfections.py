"""What a real rig does that the ideal models leave out: `simulate.imperfect`."""

import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class Imperfection(StrEnum):
    ROOM_AIR = "room_air"
    CHAMBER_AIR = "chamber_air"
    THERMOCOUPLES = "thermocouples"
    PYROMETER = "pyrometer"
    CAMERA_DRIFT = "camera_drift"
    CAMERA_SETTINGS = "camera_settings"
    CAMERA_OPTICS = "camera_optics"
    UNEVEN_EMISSIVITY = "uneven_emissivity"
    # Each plant gives the rest their meaning for its specimen.
    CONVECTION = "convection"
    STRAY_LOSSES = "stray_losses"
    CONTACT = "contact"
    HEATER = "heater"
    UNEVEN_MATERIAL = "uneven_material"
    TEMPERATURE_DEPENDENCE = "temperature_dependence"
    MOISTURE = "moisture"
    UNEVEN_START = "uneven_start"


@dataclass(frozen=True)
class Imperfections:
    """Those that are turned on. Each draws its sizes from a stream of its own."""

    chosen: Collection[Imperfection] = ()
    seed: int = 0
    specimen: str = ""

    def __contains__(self, kind: Imperfection) -> bool:
        return kind in self.chosen

    def of_rig(self, part: str) -> np.random.Generator:
        """The same for every specimen, so that a calibration carries over from one to the next."""
        return np.random.default_rng([self.seed, zlib.crc32(part.encode())])

    def of_specimen(self, part: str) -> np.random.Generator:
        """The same in every repeat of this specimen."""
        return self.of_rig(f"{part} of {self.specimen}")


class Cycle:
    """The swing of a thermostat between −1 and 1, which is not quite regular."""

    def __init__(self, random: np.random.Generator, period: float) -> None:
        self._rate = 2 * math.pi / (period * float(random.uniform(0.85, 1.15)))
        self._phases: list[float] = random.uniform(0, 2 * math.pi, 3).tolist()

    def __call__(self, time: float) -> float:
        angle, (phase, pace, size) = self._rate * time, self._phases
        wobble = 0.6 * math.sin(0.29 * angle + pace)
        return (0.9 + 0.1 * math.sin(0.17 * angle + size)) * math.sin(angle + phase + wobble)
