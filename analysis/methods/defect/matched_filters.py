"""Matched filters: where, and about how deep, a flaw would best explain what is left in the frames."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from .brick import Flaw
from .mesh import build_mesh
from .model import contrast
from .projection import Projection
from .scene import Scene

_RUNGS = 7


@dataclass(frozen=True)
class Template:
    """The contrast of a flaw at one depth, under each cell in turn, as a profile in y times one in x."""

    flaw: Flaw
    relief: float
    rows: Array
    """Indexed [slot, place, row], and already through the projection's matrix for that axis."""
    columns: Array
    strength: Array
    """At each place, the score that the flaw would give."""

    def scores(self, projection: Projection, residuals: Array) -> Array:
        """At each place, how many standard deviations of the noise speak for such a flaw."""
        weighted = np.tensordot(projection.slots.T, residuals, 1)
        return np.asarray(
            (self.rows @ weighted @ self.columns.transpose(0, 2, 1)).sum(axis=0) / self.strength
        )


def make_templates(scene: Scene, projection: Projection, sought: Flaw) -> list[Template]:
    """From near the face to the depth that the cooling reaches, or the bottom."""
    room = 0.95 * (scene.brick.size[0] - sought.size[0])
    deepest = min(room, 2.5 * math.sqrt(scene.brick.diffusivity * scene.duration))
    depths = np.geomspace(deepest / 12, deepest, _RUNGS)
    return [_template(scene, projection, replace(sought, depth=depth)) for depth in depths]


def _template(scene: Scene, projection: Projection, flaw: Flaw) -> Template:
    mesh = build_mesh(scene.brick, [flaw], scene.duration)
    film = contrast(scene.brick, mesh, [flaw], scene.initial, scene.duration)
    faces = np.tensordot(scene.slot_reader(film), film.faces, 1)
    over_y, over_x = (mesh[axis].reader(np.array(flaw.centre[axis])) for axis in (1, 2))
    peaks = faces @ over_x @ over_y

    def slid(axis: int, profiles: Array) -> Array:
        cells = scene.centres(axis)
        places = cells if axis in flaw.axes else np.array([flaw.centre[axis]])
        offsets = np.clip(cells - places[:, None] + flaw.centre[axis], 0, scene.brick.size[axis])
        return np.asarray(np.tensordot(profiles, mesh[axis].reader(offsets), (1, 2)))

    shapes = np.clip(faces @ over_x / np.where(peaks, peaks, 1)[:, None], -1, 1)
    rows = slid(1, shapes) @ projection.rows.transpose(0, 2, 1)
    columns = slid(2, over_y @ faces) @ projection.columns
    along_y, along_x = (p.transpose(1, 0, 2) @ p.transpose(1, 2, 0) for p in (rows, columns))
    energy = np.tensordot(along_y * (projection.slots.T @ projection.slots), along_x, ((1, 2), (1, 2)))
    return Template(flaw, projection.relief(scene.look(film)), rows, columns, np.sqrt(np.abs(energy)) + 1e-12)
