"""What the imaging methods share: bad pixels, coarser grids, and a long sequence made short."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ..inputs.measurements import Array, Frames, Image
from ..method import Progress, unwatched

Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, int]

_SAMPLED_FRAMES = 12
_OUTLYING = 8.0  # times the scatter of a pixel's neighbours
_RESOLUTION = 0.01  # K; no camera tells finer differences


def without_repeats(frames: Frames) -> Frames:
    """A camera repeats its last frame while its shutter is closed. Such frames read as empty."""
    read = lru_cache(maxsize=2)(frames.read)

    def fresh(index: int) -> Image:
        repeated = index > 0 and np.array_equal(read(index - 1), read(index), equal_nan=True)
        return np.full(frames.shape, np.nan, np.float32) if repeated else read(index)

    return replace(frames, read=fresh)


def dead_pixels(frames: Frames) -> Mask:
    """Pixels that never have a value, stay put while the scene changes, or stand out from all around."""
    low, high = np.full(frames.shape, np.nan), np.full(frames.shape, np.nan)
    departure, scatter = np.zeros(frames.shape), np.zeros(frames.shape)
    sampled = frames.spread(_SAMPLED_FRAMES)
    for index in sampled:
        image = finite(frames.read(index))
        low, high = np.fmin(low, image), np.fmax(high, image)
        if not np.isnan(image).all():
            whole = repair(image)
            around = np.sort(_neighbours(whole), axis=0)
            departure += np.abs(whole - (around[3] + around[4]) / 2) / len(sampled)
            scatter += (around[5] - around[2]) / 2 / len(sampled)
    swing = np.nan_to_num(high - low)
    stuck = swing < 0.02 * np.median(swing)
    outlying = departure > _OUTLYING * np.maximum(scatter, max(np.median(scatter), _RESOLUTION))
    return np.asarray(np.isnan(low) | stuck | outlying)


def repair(image: Image | Array) -> Array:
    """Fill each NaN from the pixels around it. An image with no value at all stays as it is."""
    missing = np.isnan(image)
    if missing.all() or not missing.any():
        return image.astype(float)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    filled = image[tuple(nearest)].astype(float)
    return np.asarray(np.where(missing, _neighbours(filled).mean(axis=0), filled))


def finite(image: Image) -> Image:
    """With NaN in place of infinities."""
    return np.where(np.isfinite(image), image, np.float32(np.nan))


def _neighbours(image: Array) -> Array:
    rows, columns = image.shape
    padded = np.pad(image, 1, mode="reflect")
    return np.stack([padded[i : i + rows, j : j + columns] for i, j in np.ndindex(3, 3) if (i, j) != (1, 1)])


class Binning:
    """Averages an image of `shape` over a grid of `cells`, sharing by area a pixel that straddles two."""

    def __init__(self, shape: Shape, cells: Shape) -> None:
        self._rows, self._columns = (_overlaps(n, m) for n, m in zip(shape, cells, strict=True))

    def total(self, image: Image | Array | Mask) -> Array:
        """The sum over each cell. Of a mask, it is the number of its pixels there."""
        return np.asarray((self._columns @ (self._rows @ image).T).T)

    def __call__(self, image: Image | Array) -> Array:
        """The mean of each cell's pixels that have a value; NaN where none has."""
        present = np.isfinite(image)
        return _ratio(self.total(np.where(present, image, 0)), self.total(present))


def _overlaps(pixels: int, cells: int) -> sparse.csr_array:
    edges = np.linspace(0, pixels, cells + 1)[:, None]
    starts = np.arange(pixels)
    return sparse.csr_array(np.clip(np.minimum(edges[1:], starts + 1) - np.maximum(edges[:-1], starts), 0, 1))


def _ratio(total: Array, count: Array) -> Array:
    return np.asarray(np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 1e-9))


def at_most(wanted: tuple[float, float], cells: int) -> Shape:
    """The `wanted` grid, coarsened alike in both directions until it has no more than so many cells."""
    factor = min(1.0, (cells / (wanted[0] * wanted[1])) ** 0.5)
    rows, columns = (max(1, round(n * factor)) for n in wanted)
    return rows, columns


@dataclass(frozen=True)
class Condensed:
    """A sequence averaged over cells and over slots of consecutive frames, indexed [slot, row, column]."""

    times: list[Array]
    """Of the frames in each slot."""
    values: Array
    """Kelvin; NaN where no pixel had a value."""
    counts: Array
    """How many readings of a pixel each value stands for."""

    @property
    def time(self) -> Array:
        return np.array([times.mean() for times in self.times])


def condense(
    frames: Frames, slots: int, cells: Shape, dead: Mask, progress: Progress = unwatched
) -> Condensed:
    """Read each frame once. Those before time zero share a slot; the others' slots lengthen with time."""
    binning = Binning(frames.shape, cells)
    edges = _slot_edges(frames.time, slots)
    values, counts = np.empty((2, len(edges) - 1, *cells))
    times: list[Array] = []
    for first, end in pairwise(edges):
        total, count = np.zeros((2, *frames.shape))
        levels = {}
        for index in range(first, end):
            image = frames.read(index)
            present = np.isfinite(image) & ~dead
            if present.any():
                # Summing departures from each frame's level keeps a pixel that misses some frames unbiased.
                levels[index] = image.mean(where=present, dtype=float)
                np.add(total, image - levels[index], out=total, where=present)
                count += present
            progress((index + 1) / len(frames))
        if levels:
            slot = len(times)
            counts[slot] = binning.total(count)
            values[slot] = _ratio(binning.total(total), counts[slot]) + np.mean(list(levels.values()))
            times.append(frames.time[list(levels)])
    return Condensed(times, values[: len(times)], counts[: len(times)])


def _slot_edges(time: Array, slots: int) -> list[int]:
    before = int(np.searchsorted(time, 0.0))
    later = len(time) - before
    steps = np.arange(min(slots, later) + 1)
    edges = before + steps + np.round(max(later - slots, 0) * (steps / slots) ** 2).astype(int)
    return sorted({0, *edges.tolist()})
