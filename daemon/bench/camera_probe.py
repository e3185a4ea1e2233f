"""A camera's frames become readings, and some of them are stored."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.imaging.radiometry import Calibration, Region
from ...analysis.inputs.measurements import Image
from ...drivers.connection import Connection
from ...drivers.roles import Camera
from ...drivers.samples import Frame, Quality, Reading
from ..events.messages import Preview
from ..records.format import View
from .frame_timing import Losses, Thinning
from .probes import Batch, Probe

_MOST_BAD_PIXELS = 0.05
# A frame grabber repeats the frames of a slower camera, which is no fault.
_REPEAT_TIME = 0.25
_SPOT = 3
_ENOUGH_NEIGHBOURS = 50


class CameraProbe(Probe):
    def __init__(self, connection: Connection[Camera], view: View) -> None:
        super().__init__(connection)
        self.channels = [view.channel, f"{view.channel}.max"] if view.calibration else [view.channel]
        self._others = view.other_regions()
        self.channels += self._others
        self._view = view
        self._last: Frame | None = None
        self._correction_noted = False
        self.ceilings: dict[str, float] = {}
        """The most that the channel of the hottest spot can show, once a frame has come."""
        self.set_rates(None, 0.0)
        self.restart()

    def restart(self) -> None:
        self._losses = Losses()

    def set_rates(self, measured: float | None, stored: float | None) -> None:
        """Frames a second; None is all of them."""
        delivered = self.connection.instrument.frame_rate  # an open device may know better than its options
        self._measured, self._stored = Thinning(measured, delivered), Thinning(stored, delivered)
        self.period = 1 / min(measured or delivered, delivered)

    def poll(self) -> Batch:
        camera: Camera = self.connection.instrument
        frames, _ = camera.take()  # those that its queue dropped leave a gap too
        lost = sum(self._losses.note(frame.time, camera.frame_rate) for frame in frames)
        batch, newest = Batch(dropped_frames=lost), None
        for frame in filter(None, map(self._judge, frames)):
            # The fits need to know of every shutter correction, however few frames are measured.
            correcting = frame.quality is Quality.SHUTTER
            measured = self._measured.keeps(frame.time) or (correcting and not self._correction_noted)
            self._correction_noted = correcting
            if measured:
                batch.readings += [(name, self.mean(frame, area)) for name, area in self._others.items()]
                batch.readings.append((self._view.channel, self.mean(frame)))
                newest = frame
            if self._stored.keeps(frame.time):
                batch.frames.append(frame)
        if newest and self._view.calibration:
            spot, mean = self._hottest(newest, self._view.calibration), batch.readings[-1][1]
            # On an even face, noise takes the coldest pixel of every spot below the mean.
            batch.readings.append((self.channels[1], mean if spot.good and mean.value > spot.value else spot))
        return batch

    def preview(self) -> Preview | None:
        if self._last is None:
            return None
        pixels, calibration = self._last.pixels, self._view.calibration
        image = calibration.to_kelvin(pixels) if calibration else pixels.astype(np.float32)
        return Preview(image, "K" if calibration else "level", self._view.slices(pixels.shape))

    def _judge(self, frame: Frame) -> Frame | None:
        last = self._last
        if frame.quality is Quality.GOOD and _is_noise(frame.pixels):
            return replace(frame, quality=Quality.JUMP)
        if frame.quality is Quality.GOOD and last and _same(frame.pixels, last.pixels):
            return replace(frame, quality=Quality.FROZEN) if frame.time - last.time > _REPEAT_TIME else None
        self._last = frame
        return frame

    def _region(self, frame: Frame, other: Region | None = None) -> NDArray[Any]:
        return frame.pixels[(other or self._view).slices(frame.pixels.shape)]

    def mean(self, frame: Frame, other: Region | None = None) -> Reading:
        if frame.quality is not Quality.GOOD:
            return Reading(frame.time, quality=frame.quality)
        levels, calibration = self._region(frame, other), self._view.calibration
        if calibration:
            values = calibration.to_kelvin(levels)
            usable = np.isfinite(values)
        else:
            values, usable = levels, (levels > 0) & (levels < np.iinfo(levels.dtype).max)
        count = int(np.count_nonzero(usable))
        if count < (1 - _MOST_BAD_PIXELS) * levels.size:
            return Reading(frame.time, quality=Quality.OUT_OF_RANGE)
        total = (values if count == levels.size else values[usable]).sum(dtype=np.float64)
        return Reading(frame.time, float(total) / count)

    def _hottest(self, frame: Frame, calibration: Calibration) -> Reading:
        """The hottest spot of 3 × 3 pixels, so that a stuck pixel trips nothing."""
        if frame.quality is not Quality.GOOD:
            return Reading(frame.time, quality=frame.quality)
        levels = self._region(frame)
        scale, calibrated = _scale(calibration, levels.dtype.name)
        white_hot = scale[calibrated[-1]] > scale[calibrated[0]]
        self.ceilings[self.channels[1]] = float(scale[calibrated[-1 if white_hot else 0]])
        level = _brightest_spot(levels) if white_hot else len(scale) - 1 - _brightest_spot(~levels)
        nearest = int(np.clip(level, calibrated[0], calibrated[-1]))
        # Beyond the calibration its end is still a bound, which the temperature limit can act on.
        return Reading(
            frame.time, float(scale[nearest]), Quality.GOOD if nearest == level else Quality.OUT_OF_RANGE
        )


@lru_cache(maxsize=2)
def _scale(calibration: Calibration, dtype: str) -> tuple[Image, NDArray[np.intp]]:
    """The temperature at every level, and the levels that have one."""
    scale = calibration.to_kelvin(np.arange(np.iinfo(dtype).max + 1).astype(dtype))
    return scale, np.flatnonzero(np.isfinite(scale))


def _is_noise(pixels: NDArray[Any]) -> bool:
    """Random neighbours differ by a third of the full scale, and those of any scene by far less."""
    steps = np.diff(pixels[:: max(1, len(pixels) // 8)].astype(np.int32))
    return steps.size >= _ENOUGH_NEIGHBOURS and bool(np.abs(steps).mean() > np.iinfo(pixels.dtype).max / 4)


def _same(first: NDArray[Any], second: NDArray[Any]) -> bool:
    middle = len(first) // 2
    return (
        first.shape == second.shape
        and np.array_equal(first[middle], second[middle])
        and np.array_equal(first, second)
    )


def _brightest_spot(levels: NDArray[Any]) -> int:
    for _ in range(2):
        size = min(_SPOT, len(levels))
        levels = np.minimum.reduce([levels[i : len(levels) - size + 1 + i] for i in range(size)]).T
    return int(levels.max())
