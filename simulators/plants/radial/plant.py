"""The plant: an ideal tube or an imperfect one, and what a camera sees of it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ....analysis.inputs.measurements import Array, Image
from ...plant import Drive, Plant
from .ideal import IdealTube
from .imperfect import ImperfectTube
from .truth import RadialTruth

_REGIONS_IN_LENGTH = 5
"""A camera's region is the middle fifth of an imperfect tube."""


class RadialPlant(Plant):
    truth_model = RadialTruth
    embedded = ("inner",)

    def __init__(self, specimen: Any, known: Any, truth: RadialTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth = truth
        flaws = truth.grading, truth.end_loss, truth.inner_contact, truth.draught
        self._tube: IdealTube | ImperfectTube
        if drive.imperfections.chosen or any(flaws) or getattr(specimen, "length", None):
            self._tube, self.max_step = ImperfectTube(specimen, known, truth, drive), 5.0
        else:
            self._tube = IdealTube(specimen, known, truth, drive)

    def step(self, dt: float) -> None:
        self._tube.step(dt)

    def temperature(self, channel: str) -> float | None:
        return self._tube.temperatures.get(channel)

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        rows, columns = (axis.indices(size)[:2] for axis, size in zip(region, shape, strict=True))
        air, tube = self.drive.ambient, self._tube
        if isinstance(tube, IdealTube):
            scene = _endless_culm(shape, rows, columns) * np.float32(tube.temperatures["surface"] - air)
        else:
            heights, flanks = _short_culm(shape, rows, columns)
            rise = np.interp(heights, tube.heights, tube.face - air) * (np.abs(heights) <= 0.5)
            scene = flanks * rise.astype(np.float32)
        scene += np.float32(air)
        return scene

    def truth(self) -> Mapping[str, float | Array]:
        k, rho_cp = float(self._truth.k), float(self._truth.rho_cp)
        return {"k": k, "rho_cp": rho_cp, "alpha": k / rho_cp, "h": self._tube.h}


Span = tuple[int, int]


@lru_cache(maxsize=4)
def _endless_culm(shape: Span, rows: Span, columns: Span) -> Image:
    """Each pixel's share of the surface's rise."""
    lengthwise, across = _places(shape, rows, columns)
    along = _beyond(lengthwise)
    ends = 0.35 + 0.65 * np.exp(-((along / 0.7) ** 2))
    nodes = 1 - 0.3 * np.clip(1 - ((along - 0.25) / 0.05) ** 2, 0, 1)
    return np.asarray(_flanks(across, 0.45) * ends * nodes, dtype=np.float32)


@lru_cache(maxsize=4)
def _short_culm(shape: Span, rows: Span, columns: Span) -> tuple[Array, Image]:
    """Each pixel's height above the middle, in lengths of the tube, and its share of the rise there."""
    (offsets, size), across = _places(shape, rows, columns)
    return -offsets / size / _REGIONS_IN_LENGTH, _flanks(across, 1.0).astype(np.float32)


Place = tuple[Array, int]
"""Pixels from the region's centre on one axis, and the region's size on it."""


def _places(shape: Span, rows: Span, columns: Span) -> tuple[Place, Place]:
    """Along the culm, which follows the region's longer side, and across it."""
    y, x = (
        (np.asarray(index - (start + stop - 1) / 2), stop - start)
        for index, (start, stop) in zip(
            np.indices(shape, np.float64, sparse=True), (rows, columns), strict=True
        )
    )
    return (y, x) if y[1] > x[1] else (x, y)


def _flanks(across: Place, reach: float) -> Array:
    return np.sqrt(np.clip(1 - (_beyond(across) / reach) ** 2, 0, 1))


def _beyond(place: Place) -> Array:
    """How far each pixel is outside the region, in lengths of the region."""
    offsets, size = place
    return np.asarray(np.maximum(0, np.abs(offsets) - (size - 1) / 2) / size)
