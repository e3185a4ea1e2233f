"""An infrared camera's detector: from the plant's scene to digital levels."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.imaging.radiometry import band_radiance
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Image
from ...analysis.inputs.units import ZERO_CELSIUS
from ..faults import Kind
from ..rig import Station
from ..world import Actor, World
from .camera_errors import CameraErrors

_COLDEST, _HOTTEST, _RESOLUTION = 150.0, 1500.0, 0.004
_POOL_SLACK = 2**17
_BAND = (7.5e-6, 13.5e-6)
# The temperatures at black and at white, in °C, of a camera that has no calibration.
_SPANS = {8: (7.0, 113.0), 14: (-37.0, 153.0), 16: (-37.0, 353.0)}


class Detector(Actor):
    faults = frozenset({Kind.FROZEN_FRAMES, Kind.SHUTTER_PAUSE})

    def __init__(self, world: World, station: Station, shape: tuple[int, int], bits: int) -> None:
        self._world, self._name = world, station.name
        self.shape, self._bits = shape, bits
        self._calibration = station.calibration
        self.channel = station.channel or "surface"
        self._shutter_opens = -np.inf
        self.held = False
        rows, columns = shape
        try:
            self._region = (slice(0, rows), slice(0, columns))
            if station.region:
                self._region = station.region.slices(shape)
        except InputError as error:
            raise InputError(f"instruments.{station.name}.{error}") from None
        self.automatic = True
        """Whether it corrects its drift unasked."""
        self._last: NDArray[Any] | None = None
        self.restart()
        world.actors.append(self)

    def restart(self) -> None:
        self._offset = 0
        self._dead: NDArray[np.int64] | None = None
        self._errors = CameraErrors(self._world, self._name, self.shape)

    def correct(self, duration: float) -> None:
        """Close the shutter, which holds the picture and takes the drift back to zero."""
        self._shutter_opens = self._world.time + duration
        self._errors.correct(self._world.time)

    def capture(self) -> NDArray[Any]:
        """The next frame, as little-endian levels."""
        world = self._world
        faulty = any(world.faults.active(kind, self._name) for kind in self.faults)
        correcting = (self.automatic and self._errors.corrects_itself()) or world.time < self._shutter_opens
        frozen = faulty or self.held or correcting
        if self._last is None or not frozen:
            # Each frame takes its noise from another place in the pool, and never from the glimpse's.
            jump = int(self._world.generator(f"{self._name} frames").integers(_POOL_SLACK - 1))
            self._offset = (self._offset + jump) % _POOL_SLACK + 1
            self._last = self._expose(self._offset)
        return self._last

    def glimpse(self) -> NDArray[Any]:
        """A frame outside the sequence, which it leaves as it is."""
        return self._expose(0)

    def _expose(self, offset: int) -> NDArray[Any]:
        noise, dither = (pool[offset : offset + self.shape[0] * self.shape[1]] for pool in self._pools)
        index = noise * np.float32(self._world.conditions.camera_noise)
        index += self._errors.seen(self._scene()).ravel()
        index -= np.float32(_COLDEST - _RESOLUTION / 2)
        index *= np.float32(1 / _RESOLUTION)
        levels = self._levels.take(index.astype(np.intp), mode="clip")
        levels += dither
        pixels = levels.astype("u1" if self._bits == 8 else "<u2")
        dead = self._dead_pixels()
        pixels[dead[::2]], pixels[dead[1::2]] = 0, 2**self._bits - 1
        return pixels.reshape(self.shape)

    def _scene(self) -> Image:
        world = self._world
        if world.plant is not None and (scene := world.plant.scene(self.shape, self._region)) is not None:
            return scene
        scene = np.full(self.shape, world.drive.ambient, dtype=np.float32)
        scene[self._region] = world.temperature(self.channel)
        return scene

    def _dead_pixels(self) -> NDArray[np.int64]:
        if self._dead is None:
            size, generator = self.shape[0] * self.shape[1], self._world.generator(f"{self._name} pixels")
            self._dead = generator.choice(size, min(size, self._world.conditions.dead_pixels), replace=False)
        return self._dead

    @cached_property
    def _levels(self) -> Image:
        """The level at each step of temperature. A table is several times faster than the formula."""
        kelvin = np.arange(_COLDEST, _HOTTEST, _RESOLUTION)
        if self._calibration:
            return self._calibration.to_levels(kelvin, self._bits).astype(np.float32)
        span = np.linspace(*_SPANS[self._bits], 4000) + ZERO_CELSIUS
        radiance = band_radiance(span, _BAND)
        levels = (radiance - radiance[0]) / (radiance[-1] - radiance[0]) * (2**self._bits - 1)
        return np.asarray(np.interp(kelvin, span, levels), dtype=np.float32)

    @cached_property
    def _pools(self) -> tuple[Image, Image]:
        """Noise, and the dither that keeps the mean of many pixels true when levels are cut to whole ones."""
        generator, size = np.random.default_rng(0), self.shape[0] * self.shape[1] + _POOL_SLACK
        noise = generator.standard_normal(size, dtype=np.float32)
        # Short of 1, so that single precision cannot round the top level over the edge.
        return noise - noise.mean(), generator.uniform(0.004, 0.996, size).astype(np.float32)
