"""What an imperfect camera makes of a scene: its optics, its settings and its drift."""

from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.inputs.measurements import Array, Image
from ..imperfections import Imperfection
from ..world import World

_TURN, _TILT, _VIGNETTING = np.radians(0.5), 0.01, 0.015
_MIRRORED = 0.08
"""The share of its surroundings that a matt surface mirrors."""
_CORRECTION_TIME = 0.5
_CORNER_DRIFT = 0.5
"""By this share the corners drift more than the centre."""


class CameraErrors:
    """Of one camera, from the mounting of one specimen."""

    def __init__(self, world: World, name: str, shape: tuple[int, int]) -> None:
        self._world, self._name, self._shape = world, name, shape
        self._imperfections = world.drive.imperfections
        rig = self._imperfections.of_rig(f"{name} settings")
        emissivity, reflected = rig.uniform(-0.02, 0.02), rig.uniform(-3, 3)
        wrong = Imperfection.CAMERA_SETTINGS in self._imperfections
        self._gain, self._zero = (1 + emissivity, _MIRRORED * reflected) if wrong else (1.0, 0.0)
        self._drifts = Imperfection.CAMERA_DRIFT in self._imperfections
        self._random = world.generator(f"{name} drift")
        self._sign, self._hourly = rig.choice([-1, 1]), self._random.uniform(-0.1, 0.1)
        self.correct(world.time - self._random.uniform(_CORRECTION_TIME, 180))

    def correct(self, time: float) -> None:
        """The shutter closes, which takes the drift back to zero."""
        period = self._random.uniform(180, 240)
        self._corrected, self._due = time, time + period
        self._rate = self._sign * self._random.uniform(0.1, 0.3) / period

    def corrects_itself(self) -> bool:
        """Makes the corrections that are due, and says whether the shutter is closed now."""
        if not self._drifts:
            return False
        while self._due <= self._world.time:
            self.correct(self._due)
        return self._world.time < self._corrected + _CORRECTION_TIME

    def seen(self, scene: Image) -> Image:
        """The temperatures that it shows, before noise."""
        if not self._imperfections.chosen:
            return scene
        world, shown = self._world, scene.astype(np.float32).ravel()
        if Imperfection.CAMERA_OPTICS in self._imperfections:
            shown = self._view @ shown
        background = np.float32(world.drive.surroundings**4)
        shown = np.sqrt(np.sqrt(background + self._gains * (np.square(np.square(shown)) - background)))
        shown += np.float32(self._zero)
        if self._drifts:
            sawtooth = self._rate * (world.time - self._corrected)
            shown += np.float32(sawtooth) * self._drift_pattern + np.float32(
                self._hourly * world.elapsed / 3600
            )
        return np.asarray(shown).reshape(self._shape)

    @cached_property
    def _from_centre(self) -> Array:
        """Each pixel's row and column, counted from the middle of the frame."""
        return np.asarray(np.indices(self._shape).reshape(2, -1) - (np.array(self._shape)[:, None] - 1) / 2)

    @cached_property
    def _radius_squared(self) -> Array:
        squares = np.sum(self._from_centre**2, axis=0)
        return np.asarray(squares / max(squares.max(), 1))

    @cached_property
    def _drift_pattern(self) -> Image:
        return (1 + _CORNER_DRIFT * self._radius_squared).astype(np.float32)

    @cached_property
    def _gains(self) -> Image:
        """On each pixel's radiance above that of the surroundings."""
        from scipy.ndimage import gaussian_filter

        gains = np.full(self._radius_squared.shape, self._gain)
        if Imperfection.CAMERA_OPTICS in self._imperfections:
            gains *= 1 - _VIGNETTING * self._radius_squared
        if Imperfection.UNEVEN_EMISSIVITY in self._imperfections:
            random = self._imperfections.of_specimen("emissivity")
            grains = [
                gaussian_filter(random.normal(size=self._shape), min(self._shape) / n) for n in (80, 16)
            ]
            texture = sum(grain.ravel() / (np.sqrt(2 * np.mean(grain**2))) for grain in grains)
            gains *= 1 + random.uniform(0.003, 0.005) * texture
        return gains.astype(np.float32)

    @cached_property
    def _view(self) -> Any:
        """The sparse matrix that turns and tilts a scene, by bilinear interpolation."""
        from scipy.sparse import csr_array

        turn, tilt = self._imperfections.of_rig(f"{self._name} view").uniform(-1, 1, 2) * [_TURN, _TILT]
        (y, x), size = self._from_centre, np.array(self._shape)[:, None]
        turned = np.array([y * np.cos(turn) + x * np.sin(turn), x * np.cos(turn) - y * np.sin(turn)])
        place = np.clip(turned * (1 + tilt * x / size[1]) + (size - 1) / 2, 0, size - 1)
        sources, weights = [], []
        for corner in np.ndindex(2, 2):
            pixel = np.floor(place).astype(int) + np.array(corner)[:, None]
            sources.append(np.ravel_multi_index(tuple(pixel), self._shape, mode="clip"))
            weights.append(np.prod(1 - np.abs(place - pixel), axis=0))
        targets = np.tile(np.arange(len(x)), 4)
        entries = np.concatenate(weights).astype(np.float32), (targets, np.concatenate(sources))
        return csr_array(entries, shape=(len(x), len(x)))
