"""A stored run, whichever kind of file holds it."""

import hashlib
import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...analysis.inputs.measurements import Array, Frames, Image, Measurements, Series
from ...analysis.result import Result
from ...drivers.samples import Quality
from ...protocols.protocol import Recorded
from .format import Ending, Header, RunEvent


class Samples(NamedTuple):
    """One channel as it was recorded, in order of time."""

    time: Array
    values: Array
    quality: NDArray[np.str_]


class StoredRun(ABC):
    path: Path
    header: Header
    ending: Ending
    events: list[RunEvent]
    result: Result | None
    """The latest revision. `header` has the inputs as they were before any amendment."""
    frame_times: Array
    frame_quality: NDArray[np.str_]

    @abstractmethod
    def samples(self, channel: str) -> Samples: ...

    @abstractmethod
    def pixels(self, index: int) -> NDArray[Any]:
        """The raw levels of a whole frame."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @property
    def marks(self) -> dict[str, float]:
        """When each state and mark first came."""
        return {event.name: event.time for event in reversed(self.events) if event.kind in ("state", "mark")}

    def series(self, channel: str) -> Series:
        """NaN wherever the quality is not good."""
        time, values, quality = self.samples(channel)
        # A late answer may share its time with the mark of a gap; time must rise.
        kept = np.append(np.diff(time) > 0, True)[: len(time)]
        return Series(time[kept], np.where(quality == Quality.GOOD, values, np.nan)[kept])

    def frames(self) -> Frames | None:
        """The good frames, cut to the region: in kelvin, or in levels where there is no calibration."""
        view, good = self.header.view, np.flatnonzero(self.frame_quality == Quality.GOOD)
        if view is None or not len(good):
            return None

        def read(index: int) -> Image:
            pixels = self.pixels(int(good[index]))
            levels = pixels[view.slices(pixels.shape)]
            return view.calibration.to_kelvin(levels) if view.calibration else levels.astype(np.float32)

        rows, columns = read(0).shape
        return Frames(self.frame_times[good], (rows, columns), read)

    def recorded(self, until: float = math.inf) -> Recorded:
        channels = {name: self.series(name).between(end=until) for name in self.header.bench.channels}
        frames = self.frames()
        marks = {name: time for name, time in self.marks.items() if time <= until}
        return Recorded(Measurements(channels, frames and frames.between(end=until)), marks)

    def checksum(self) -> str:
        """SHA-256 of the samples and raw frames, whatever the layout of the file."""
        digest = hashlib.sha256()
        for name in sorted(self.header.bench.channels):
            time, values, quality = self.samples(name)
            digest.update(name.encode() + b"\0" + time.astype("<f8").tobytes())
            digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
            digest.update(",".join(quality).encode())
        digest.update(self.frame_times.astype("<f8").tobytes() + ",".join(self.frame_quality).encode())
        for index in range(len(self.frame_times)):
            digest.update(self.pixels(index).astype("<u2").tobytes())
        return digest.hexdigest()
