"""What an inversion reads: channels against time, and frames."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Image: TypeAlias = NDArray[np.float32]


@dataclass(frozen=True)
class Series:
    """One channel, in SI (kelvin for a temperature). Time rises; a missing value is NaN."""

    time: Array
    values: Array

    def good(self) -> "Series":
        present = np.isfinite(self.values)
        return Series(self.time[present], self.values[present])

    def between(self, start: float = -np.inf, end: float = np.inf) -> "Series":
        inside = (self.time >= start) & (self.time <= end)
        return Series(self.time[inside], self.values[inside])

    def shifted(self, origin: float) -> "Series":
        """The same values, with time counted from `origin`."""
        return Series(self.time - origin, self.values)


@dataclass(frozen=True)
class Frames:
    """Images in kelvin, read one at a time so that a sequence may outgrow memory. A bad pixel is NaN."""

    time: Array
    shape: tuple[int, int]
    read: Callable[[int], Image]

    @classmethod
    def of(cls, time: Array, stack: Image) -> "Frames":
        """Wrap an array indexed [frame, row, column]."""
        return cls(time, (stack.shape[1], stack.shape[2]), lambda index: stack[index])

    def __len__(self) -> int:
        return len(self.time)

    def __iter__(self) -> Iterator[Image]:
        return (self.read(index) for index in range(len(self)))

    def between(self, start: float = -np.inf, end: float = np.inf) -> "Frames":
        kept = np.flatnonzero((self.time >= start) & (self.time <= end))
        return Frames(self.time[kept], self.shape, lambda index: self.read(int(kept[index])))

    def shifted(self, origin: float) -> "Frames":
        return Frames(self.time - origin, self.shape, self.read)


@dataclass(frozen=True)
class Measurements:
    """Everything measured on one specimen. Frames cover the specimen's region only."""

    channels: Mapping[str, Series] = field(default_factory=dict)
    frames: Frames | None = None
