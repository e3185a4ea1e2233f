"""Graded meshes with nodes on the faces, fine where a flaw or a face bends the temperature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline

from ...inputs.measurements import Array
from .brick import Brick, Flaw, Triple

_GROWTH = 0.36
"""Metres of cell size gained per metre of distance from a face or a flaw, before refinement."""
_ACROSS = 6
"""Cells across a round flaw, before refinement."""


@dataclass(frozen=True, eq=False)
class Axis:
    nodes: Array
    mirrored: bool = False
    """The axis ends at the brick's plane of symmetry."""

    @cached_property
    def bounds(self) -> Array:
        """Of the nodes' control volumes."""
        return np.concatenate([self.nodes[:1], (self.nodes[1:] + self.nodes[:-1]) / 2, self.nodes[-1:]])

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.bounds)

    def reader(self, positions: Array) -> Array:
        """The matrix that interpolates from the nodes to `positions` along the whole brick."""
        nodes, values = self.nodes, np.eye(len(self.nodes))
        if self.mirrored:
            nodes = np.concatenate([nodes, 2 * nodes[-1] - nodes[-2::-1]])
            values = np.concatenate([values, values[-2::-1]])
        return np.asarray(CubicSpline(nodes, values)(positions))


Mesh: TypeAlias = tuple[Axis, ...]


def build_mesh(brick: Brick, flaws: Sequence[Flaw], duration: float, refinement: Triple = (1, 1, 1)) -> Mesh:
    """A mesh for `duration` seconds of cooling. Its lines run along the flaws' outlines where they can."""
    cooled = math.sqrt(brick.diffusivity * duration)
    axes = []
    for axis, length in enumerate(brick.size):
        crossing = [flaw for flaw in flaws if axis in flaw.axes]
        mirrored = axis > 0 and not crossing
        at_face = min(cooled / 5, length / 10)
        at_start = min([at_face / 3, *(flaw.depth / 3 for flaw in flaws)]) if axis == 0 else at_face
        cells = [(0.0, 0.0, at_start), (length, length, at_face)]
        for flaw in crossing:
            cells += _cells_at(flaw, axis)
        nodes = _graded(length / 2 if mirrored else length, cells, refinement[axis])
        axes.append(Axis(nodes, mirrored))
    return tuple(axes)


def follow(mesh: Mesh, old: Flaw, new: Flaw) -> Mesh:
    """Stretch the mesh of one flaw to its new place, so that the solution is smooth in that place."""
    moved = []
    for index, axis in enumerate(mesh):
        if not axis.mirrored:
            end = axis.nodes[-1]
            nodes = np.interp(axis.nodes, [0, *old.span(index), end], [0, *new.span(index), end])
            axis = replace(axis, nodes=nodes)
        moved.append(axis)
    return tuple(moved)


def _cells_at(flaw: Flaw, axis: int) -> list[tuple[float, float, float]]:
    """Stretches of the axis, each with the cell size that it needs."""
    low, high = flaw.span(axis)
    if flaw.shape != "box":
        return [(low, high, flaw.size[axis] / _ACROSS)]
    # Heat crowds round the rim of a box, and little happens in its middle.
    at_rim = min(flaw.size[axis] / 2, min(flaw.size[1:]) / 14)
    return [(low, low, at_rim), (high, high, at_rim)]


def _graded(length: float, cells: list[tuple[float, float, float]], refinement: float) -> Array:
    finest = min(size for _, _, size in cells)
    breaks = [0.0]
    for mark in sorted(mark for low, high, _ in cells for mark in (low, high)):
        if breaks[-1] + finest / 4 < mark < length - finest / 4:
            breaks.append(mark)
    nodes = [np.zeros(1)]
    for start, end in pairwise([*breaks, length]):
        at = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
        sizes = [size + _GROWTH * np.abs(at - np.clip(at, low, high)) for low, high, size in cells]
        density = 1 / np.min(sizes, axis=0)
        count = np.concatenate([[0], np.cumsum(np.diff(at) * (density[1:] + density[:-1]) / 2)])
        pieces = math.ceil(math.ceil(count[-1] - 1e-6) * refinement - 1e-6)
        nodes.append(np.interp(np.linspace(0, count[-1], pieces + 1)[1:], count, at))
    return np.concatenate(nodes)
