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

    @property
    def interval(self) -> float:
        """The mean time between samples, leaving long gaps aside."""
        steps = np.diff(self.time)
        return float(np.mean(np.minimum(steps, 5 * np.percentile(steps, 90)))) or 1.0

    @property
    def resolution(self) -> float:
        """The smallest difference between two values."""
        steps = np.diff(np.unique(self.values))
        return float(steps.min()) if len(steps) else 0.0

    def at(self, time: Array) -> Array:
        """By linear interpolation, holding the ends."""
        return np.interp(time, self.time, self.values)

    def thinned(self, most: int) -> "Series":
        """The two ends, and at most `most` means of neighbouring samples between them."""
        count = len(self.time)
        if count <= most:
            return self
        edges = np.concatenate([[0], np.arange(1, count - 1, -(-count // most)), [count - 1]])
        sizes = np.diff(edges, append=count)
        return Series(np.add.reduceat(self.time, edges) / sizes, np.add.reduceat(self.values, edges) / sizes)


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

    def spread(self, most: int) -> list[int]:
        """The indices of at most so many frames, evenly spread from the first to the last."""
        return sorted({round(index) for index in np.linspace(0, len(self) - 1, most)})

    def between(self, start: float = -np.inf, end: float = np.inf) -> "Frames":
        kept = np.flatnonzero((self.time >= start) & (self.time <= end))
        return Frames(self.time[kept], self.shape, lambda index: self.read(int(kept[index])))

    def shifted(self, origin: float) -> "Frames":
        return Frames(self.time - origin, self.shape, self.read)

    def mean(self) -> Series:
        """Of each frame's good pixels. It is missing where most are bad, since the rest may mislead."""

        def mean(image: Image) -> float:
            good = image[np.isfinite(image)]
            return float(good.mean(dtype=np.float64)) if 2 * good.size > image.size else np.nan

        return Series(self.time, np.array([mean(image) for image in self]))


@dataclass(frozen=True)
class Measurements:
    """Everything measured on one specimen. Frames cover the specimen's region only."""

    channels: Mapping[str, Series] = field(default_factory=dict)
    frames: Frames | None = None
