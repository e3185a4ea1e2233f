"""From any sequence of frames to a small, whole record of the cooling face."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...fitting.unusable import UnusableError
from ...imaging.pixels import Binning, at_most, condense, dead_pixels, repair, without_repeats
from ...inputs.measurements import Array, Frames, Image
from ...method import Progress

_SLOTS = 40
_FEWEST_SLOTS = 6
_FEWEST_PIXELS = 16
_MOST_PIXELS = 80_000
_MOST_CELLS = 5000
_BORDER = np.array([0.03, 0.015])
"""The share of the face, at each edge, that is left out: pixels there see past the brick."""
_PLATEAU = 0.02
"""The share of its fall that the face makes before it is known to be cooling."""
_LEAST_FALL = 1.0  # K
_MOST_BLIND = 0.25


@dataclass(frozen=True)
class Readings:
    """The face, averaged over slots of consecutive frames and over cells."""

    times: list[Array]
    """Of the frames in each slot."""
    values: Array
    """Kelvin, indexed [slot, row, column]."""
    rows: Array
    """The cells' edges, as shares of the width."""
    columns: Array
    onset: float
    """The time of the last frame in which the face is at its hottest."""
    hottest: float
    """The face's temperature in that frame."""
    blind: float
    """The share of pixels that are dead."""

    @property
    def time(self) -> Array:
        return np.array([times.mean() for times in self.times])

    @property
    def fall(self) -> float:
        return self.hottest - float(self.values[-1].mean())


def read_face(frames: Frames | None, fewest_rows: int, progress: Progress) -> Readings:
    if frames is None or len(frames) <= _FEWEST_SLOTS:
        raise UnusableError(f"too few frames: the fit needs {_FEWEST_SLOTS} after cooling starts")
    if frames.shape[0] < fewest_rows or frames.shape[1] < _FEWEST_PIXELS:
        raise UnusableError(
            f"too few pixels: the face must cover {_FEWEST_PIXELS} columns and {fewest_rows} rows"
        )
    last = _find_onset(frames)
    onset = float(frames.time[last])
    cooling = frames.between(frames.time[last + 1]).shifted(onset)
    dead = dead_pixels(cooling)
    if dead.mean() >= _MOST_BLIND:
        raise UnusableError(f"{dead.mean():.0%} of the pixels are dead or do not cool; check the region")
    grid = _Grid(frames.shape)
    condensed = condense(without_repeats(cooling), _SLOTS, grid.pixels, dead, progress)
    seen = np.flatnonzero(np.isnan(condensed.values).mean(axis=(1, 2)) < _MOST_BLIND)
    if len(seen) < _FEWEST_SLOTS:
        raise UnusableError(f"too few whole frames: the fit needs {_FEWEST_SLOTS} after cooling starts")
    times = [condensed.times[slot] + onset for slot in seen]
    values = np.array([grid(condensed.values[slot]) for slot in seen])
    return Readings(times, values, *grid.edges, onset, _level(frames.read(last)), float(dead.mean()))


class _Grid:
    """Takes an image of `pixels` to whole cells inside the border."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.pixels = at_most(shape, _MOST_PIXELS)
        pixels = np.array(self.pixels)
        borders = np.maximum(np.round(_BORDER * pixels), 1).astype(int)
        inner = pixels - 2 * borders
        # A whole number of pixels to a cell keeps the cells' noise nearly independent.
        factor = int(np.ceil(np.sqrt(inner.prod() / _MOST_CELLS)))
        cells = np.maximum(inner // factor, np.minimum(inner, _FEWEST_PIXELS))
        self._inside = tuple(slice(border, -border) for border in borders)
        self._binning = Binning(tuple(inner), tuple(cells))
        rows, columns = (np.linspace(b, 1 - b, n + 1) for b, n in zip(borders / pixels, cells, strict=True))
        self.edges = rows, columns

    def __call__(self, image: Array) -> Array:
        return self._binning(_mended(image[self._inside]))


def _level(image: Image) -> float:
    present = image[np.isfinite(image)]
    return float(np.median(present)) if present.size > image.size / 2 else -np.inf


def _find_onset(frames: Frames) -> int:
    """The last frame in which the face is at its hottest. Earlier ones may show the brick, or a lid."""
    sampled = frames.spread(60)
    levels = np.array([_level(frames.read(index)) for index in sampled])
    if not np.isfinite(levels).any():
        raise UnusableError("most pixels have no value; check the camera's calibration and the region")
    fall = levels.max() - levels[np.isfinite(levels)][-1]
    if fall < _LEAST_FALL:
        raise UnusableError("the face does not cool in these frames; was the brick exposed?")
    # Cooling starts between the neighbours of the last sample that is still hot.
    hot = np.flatnonzero(levels >= levels.max() - _PLATEAU * fall)[-1]
    nearby = range(sampled[max(hot - 1, 0)], sampled[hot + 1])
    levels = np.array([_level(frames.read(index)) for index in nearby])
    return nearby[int(np.flatnonzero(levels >= levels.max() - _PLATEAU * fall)[-1])]


def _mended(image: Array) -> Array:
    """Fill gaps and remove spikes. The steep edges, which would bias both, are set aside meanwhile."""
    trend = np.zeros(image.shape)
    for axis in (0, 1, 0):
        # A dead line has no median; its neighbours' stands in.
        dead = np.isnan(image).all(axis=axis, keepdims=True)
        profile = np.nanmedian(np.where(dead, 0, image - trend), axis=axis, keepdims=True)
        trend = trend + repair(np.where(dead, np.nan, profile))
    rest = repair(image - trend)
    around = ndimage.median_filter(rest, 3, mode="mirror")
    departure = np.abs(rest - around)
    spike = departure > 12 * np.median(departure) + 0.5 * np.abs(around) + 0.02 * np.ptp(trend)
    return np.asarray(trend + np.where(spike, around, rest))
