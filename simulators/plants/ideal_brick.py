"""A brick that obeys the model which the defect method fits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.methods.defect.brick import Brick, Flaw
from ...analysis.methods.defect.mesh import build_mesh
from ...analysis.methods.defect.model import Conduction
from ..plant import Drive

_TYPICAL_FILM = 400.0


class IdealBrick:
    def __init__(self, brick: Brick, flaws: Sequence[Flaw], drive: Drive) -> None:
        self._brick, self.flaws, self._drive = brick, flaws, drive
        # Defects hardly slow the soak.
        self._soak_mesh = build_mesh(brick, [], _TYPICAL_FILM)
        self._soaked = np.full([len(axis.nodes) for axis in self._soak_mesh], drive.ambient)

    def soak(self, dt: float, furnace: float) -> None:
        model = Conduction(replace(self._brick, ambient=furnace), self._soak_mesh)
        self._soaked = model.stepper(dt, self._soaked)(self._soaked)

    def cool(self, grid: Array) -> Iterator[tuple[float, Array]]:
        """The top face at ever longer steps, without end, at the shares `grid` of its width and length.

        It is a sound brick on a fine mesh, plus the contrast of each group of defects on one of its own.
        """
        brick = replace(self._brick, ambient=self._drive.ambient)
        parts = [(1, Conduction(brick, build_mesh(brick, [], _TYPICAL_FILM, (2.5, 6, 7))))]
        for group in _groups(self.flaws):
            mesh = build_mesh(brick, group, _TYPICAL_FILM, (4 / 3, 1.15, 4 / 3))
            parts += [(1, Conduction(brick, mesh, group)), (-1, Conduction(brick, mesh))]
        signs = [sign for sign, _ in parts]
        for steps in zip(*(self._faces(model, grid) for _, model in parts), strict=True):
            yield steps[0][0], np.tensordot(signs, [face for _, face in steps], 1)

    def _faces(self, model: Conduction, grid: Array) -> Iterator[tuple[float, Array]]:
        z, y, x = (old.reader(new.nodes) for old, new in zip(self._soak_mesh, model.mesh, strict=True))
        time, field = 0.0, np.tensordot(z, y @ self._soaked @ x.T, 1)
        rows, columns = (model.mesh[axis].reader(grid * model.brick.size[axis]) for axis in (1, 2))
        for dt in (0.3 * 4**level for level in count()):
            step = model.stepper(dt, field)
            for _ in range(10):
                yield time, rows @ field[0] @ columns.T
                time, field = time + dt, step(field)


def _groups(flaws: Sequence[Flaw]) -> list[list[Flaw]]:
    """Flaws that are close enough to change each other's contrast."""
    groups: list[list[Flaw]] = []
    for flaw in flaws:
        near = [group for group in groups if any(flaw.feels(other) for other in group)]
        groups = [group for group in groups if group not in near]
        groups.append([flaw, *(other for group in near for other in group)])
    return groups
