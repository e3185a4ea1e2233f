"""A board on a heated block. Its face warms unevenly, and lags most over a void."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Quantity, Settings
from ...analysis.inputs.units import ZERO_CELSIUS
from ..imperfections import Imperfection
from ..plant import Drive, Plant

_SMALL_HEATER = 10.0, 150.0  # K/W and seconds
_MAINS_HEATER = 300.0, 900.0  # K at its rating, and seconds
_PASSED_ON = 0.85  # of the block's rise, to the face
_LAGS = np.array([6.0, 10.0])  # of the sound face, and of the face over the void
_VOID = 0.62, 0.4, 0.16  # x, y and radius, as shares of the face
_VOID_SHARE = math.pi * _VOID[2] ** 2


class ProfileTruth(Settings):
    gain: Annotated[float, Quantity("K/W", gt=0, le=1e4)] | None = None
    """Without it, 10 K/W on a supply, and 300 K at the rating of a furnace or a relay."""
    time_constant: Annotated[float, Quantity("s", ge=1, le=1e6)] | None = None
    """Without it, 150 s on a supply, and 900 s otherwise."""


class ProfilePlant(Plant):
    """Channels named `surface` are on the face, and all others but the air's are on the block."""

    truth_model = ProfileTruth

    def __init__(self, specimen: Any, known: Any, truth: ProfileTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        gain, lag = (_MAINS_HEATER[0] / drive.rating, _MAINS_HEATER[1]) if drive.rating else _SMALL_HEATER
        self._gain, self._time_constant = truth.gain or gain, truth.time_constant or lag
        flaws = drive.imperfections
        self._element_lag = 2.0 if Imperfection.HEATER in flaws else 0.0
        self._growth = 0.003 if Imperfection.CONVECTION in flaws else 0.0  # of the loss, for each kelvin
        self._soaking = 0.15 if Imperfection.STRAY_LOSSES in flaws else 0.0  # the stand's share of the loss
        self._tilt = 0.2 if Imperfection.CONTACT in flaws else 0.0
        self._start = self._block = self._stand = drive.ambient
        self._face = np.full(2, drive.ambient)
        self._power = 0.0
        self._peaks = {"block": drive.ambient, "surface": drive.ambient}

    def step(self, dt: float) -> None:
        air, lag = self.drive.ambient, self._time_constant
        self._power += (self.drive.power - self._power) * _approach(dt, self._element_lag)
        loss = 1 + self._growth * abs(self._block - air)
        drawn_to = self._gain * self._power + loss * air + self._soaking * self._stand
        total = loss + self._soaking
        self._block += (drawn_to / total - self._block) * _approach(dt, lag / total)
        self._stand += (self._block - self._stand) * _approach(dt, 8 * lag)
        self._face -= (air + _PASSED_ON * (self._block - air) - self._face) * np.expm1(-dt / _LAGS)
        self._peaks = {name: max(peak, self.temperature(name) or 0.0) for name, peak in self._peaks.items()}

    def temperature(self, channel: str) -> float | None:
        if channel == "ambient" or channel.startswith("chamber."):
            return None
        sound, void = self._face.tolist()
        return sound + _VOID_SHARE * (void - sound) if channel.startswith("surface") else self._block

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        air = self.drive.ambient
        image = np.full(shape, air, np.float32)
        y, x = np.meshgrid(
            *((np.arange(n) + 0.5) / n for n in image[region].shape), indexing="ij", sparse=True
        )
        over_void = np.hypot(x - _VOID[0], y - _VOID[1]) < _VOID[2]
        image[region] = air + (self._face[over_void.astype(int)] - air) * (1 + self._tilt * (0.5 - x))
        return image

    def truth(self) -> Mapping[str, float | Array]:
        peaks = {f"{name}.peak": peak - ZERO_CELSIUS for name, peak in self._peaks.items()}
        return peaks | {f"{name}.rise": peak - self._start for name, peak in self._peaks.items()}


def _approach(dt: float, lag: float) -> float:
    return -math.expm1(-dt / lag) if lag else 1.0
