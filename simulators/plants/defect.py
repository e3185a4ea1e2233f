"""A brick with hidden defects, in a furnace and then under the camera."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Conductivity, Delay, Length, Quantity, Settings
from ...analysis.methods.defect.brick import Flaw
from ...analysis.methods.defect.mesh import Axis
from ...analysis.methods.defect.settings import BrickSpecimen, Known, sought_flaw, sound_brick
from ..plant import Drive, Plant
from .ideal_brick import IdealBrick
from .real_brick import RealBrick

_SOAK_STEP = 20.0
_GRID = np.linspace(0, 1, 161)
"""Where the face is kept, as shares of its width and of its length."""


class TrueDefect(Settings):
    """Its shape and size are those of the run's `known`."""

    x: Length
    depth: Length
    y: Length | None = None
    """Of a sphere or a box. The default is the middle."""
    k: Conductivity | None = None
    """The default is `known.defect_k`, or else still air's."""


class DefectTruth(Settings):
    defects: list[TrueDefect] = Field(default=[], max_length=8)
    transfer: Delay = 3.0
    """How long the brick cools before the camera sees it."""
    furnace_capacity: Annotated[float, Quantity("J/K", ge=100, le=1e7)] = 5000.0
    furnace_loss: Annotated[float, Quantity("W/K", ge=0.01, le=1e3)] = 2.5


class DefectPlant(Plant):
    """The output `exposure`, or a person, brings the brick out for good. Before, the camera sees air."""

    truth_model = DefectTruth

    def __init__(self, specimen: BrickSpecimen, known: Known, truth: DefectTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth = truth
        self._flaws = _place(sought_flaw(specimen, known), truth.defects, specimen)
        model = RealBrick if drive.imperfections.chosen else IdealBrick
        self._brick = model(sound_brick(specimen, known, drive.ambient), self._flaws, drive)
        self._furnace = drive.ambient
        self._unsoaked = self._cooled = 0.0
        self._cooling: Iterator[tuple[float, Array]] | None = None
        self._faces = deque[tuple[float, Array]](maxlen=4)

    def step(self, dt: float) -> None:
        truth, drive = self._truth, self.drive
        steady = drive.ambient + drive.power / truth.furnace_loss
        self._furnace += (self._furnace - steady) * math.expm1(
            -dt * truth.furnace_loss / truth.furnace_capacity
        )
        if self._cooling is None and (drive.switches.get("exposure") or drive.handled):
            self._cooling = self._brick.cool(_GRID)
        if self._cooling is not None:
            self._cooled += dt
            return
        self._unsoaked += dt
        if self._unsoaked >= _SOAK_STEP:
            self._brick.soak(self._unsoaked, self._furnace)
            self._unsoaked = 0.0

    def _face(self) -> Array | None:
        if self._cooling is None or self._cooled < self._truth.transfer:
            return None
        while len(self._faces) < 4 or self._faces[2][0] < self._cooled:
            self._faces.append(next(self._cooling))
        # A cubic through four steps, in the square root of time.
        powers = np.vander(np.sqrt([time / self._faces[3][0] for time, _ in self._faces]))
        now = np.vander([math.sqrt(self._cooled / self._faces[3][0])], 4)[0]
        return np.tensordot(np.linalg.solve(powers.T, now), [face for _, face in self._faces], 1)

    def temperature(self, channel: str) -> float | None:
        if channel == "surface":
            return None if (face := self._face()) is None else float(face.mean())
        return None if channel == "ambient" else self._furnace

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        image = np.full(shape, self.drive.ambient, np.float32)
        if (face := self._face()) is not None:
            rows, columns = image[region].shape
            image[region] = _pixels(rows) @ face @ _pixels(columns).T
        return image

    def truth(self) -> Mapping[str, float | Array]:
        items = {
            f"defects.{number}.{key}": float(getattr(flaw, key))
            for number, flaw in enumerate(self._brick.flaws, 1)
            for key in ("x", "y", "depth", "k")
        }
        return {"defect_count": len(self._flaws), **items}


def _place(sought: Flaw, defects: Sequence[TrueDefect], specimen: BrickSpecimen) -> list[Flaw]:
    size = specimen.thickness, specimen.width, specimen.length
    flaws = [replace(sought, x=d.x, depth=d.depth, y=d.y or sought.y, k=d.k or sought.k) for d in defects]
    for number, flaw in enumerate(flaws, 1):
        inside = all(flaw.span(axis)[0] > 0 and flaw.span(axis)[1] < size[axis] for axis in flaw.axes)
        if not inside or (1 not in flaw.axes and flaw.y != sought.y):
            raise InputError(f"defects[{number}]: it sticks out of the brick; move it")
    if any(a.gap(b) <= 0 for a, b in combinations(flaws, 2)):
        raise InputError("defects: two of them overlap; move one")
    return sorted(flaws, key=lambda flaw: flaw.x)


@lru_cache(maxsize=4)
def _pixels(pixels: int) -> Array:
    """From `_GRID` to the means over so many pixels."""
    points = (np.arange(3 * pixels) + 0.5) / (3 * pixels)
    return np.asarray(Axis(_GRID).reader(points.reshape(pixels, 3)).mean(axis=1))
