"""A block as a lattice of capacities and conductances, each with a value of its own.

The axes are depth, y and x. There are nodes on the faces.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import cg

from ...analysis.inputs.measurements import Array
from ...analysis.methods.defect.brick import Flaw, Triple

_MOST_NODES = 200_000
_WIDENING = 0.22
"""Metres of spacing gained for each metre away from a face or a hole."""
_SAMPLES = 6


@dataclass(frozen=True)
class Lattice:
    nodes: Sequence[Array]

    @classmethod
    def around(cls, size: Triple, holes: Sequence[Flaw]) -> "Lattice":
        """Fine at the top face, at the sides and through every hole."""
        coarseness = 1.0
        while True:
            lattice = cls([_spaced(size, holes, axis, coarseness) for axis in range(3)])
            if math.prod(lattice.shape) <= _MOST_NODES:
                return lattice
            coarseness *= 1.2

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.nodes))

    @cached_property
    def _walls(self) -> list[Array]:
        return [np.r_[at[0], (at[1:] + at[:-1]) / 2, at[-1]] for at in self.nodes]

    @cached_property
    def volumes(self) -> Array:
        return np.asarray(math.prod(np.ix_(*map(np.diff, self._walls))))

    def areas(self, axis: int) -> Array:
        """Of the nodes' cells, across this axis."""
        return np.asarray(self.volumes.take(0, axis) / np.diff(self._walls[axis])[0])

    def links(self, axis: int) -> Array:
        """Area over distance, from each node to the next along this axis. The last has none."""
        reach = np.append(1 / np.diff(self.nodes[axis]), 0)
        return np.asarray(np.moveaxis(np.multiply.outer(reach, self.areas(axis)), 0, axis))

    def share(self, hole: Flaw, across: int | None = None) -> Array:
        """How much of each cell the hole takes; or of its wall towards the next cell along `across`."""
        block, points = [], []
        for axis, walls in enumerate(self._walls):
            first, last = np.searchsorted(walls[1:-1], hole.span(axis))
            block.append(slice(first, last + 1))
            within = np.ones(1) if axis == across else (np.arange(_SAMPLES) + 0.5) / _SAMPLES
            points.append((walls[:-1, None] + np.outer(np.diff(walls), within))[block[-1]])
        inside = hole.holds(*(along.ravel() for along in points))
        shares = np.zeros(self.shape)
        shares[tuple(block)] = inside.reshape([n for along in points for n in along.shape]).mean((1, 3, 5))
        return shares

    def solve(self, own: Array, links: Sequence[Array], heat: Array, guess: Array) -> Array:
        """The temperatures at which `heat` flows from each node: through `own` to zero, and along `links`."""
        diagonal, strides = own.ravel().copy(), (math.prod(self.shape[1:]), self.shape[2], 1)
        bands = [-link.ravel()[:-stride] for link, stride in zip(links, strides, strict=True)]
        for band, stride in zip(bands, strides, strict=True):
            diagonal[:-stride] -= band
            diagonal[stride:] -= band
        offsets = [0, *strides, *(-stride for stride in strides)]
        matrix = sparse.diags_array([diagonal, *bands, *bands], offsets=offsets)
        # Single precision is twice as fast, and ample for the small correction to a good guess.
        lacking = (heat.ravel() - matrix @ guess.ravel()).astype("f4")
        scale = sparse.diags_array(1 / diagonal, dtype="f4")
        correction, _ = cg(matrix.astype("f4"), lacking, rtol=3e-3, maxiter=200, M=scale)
        return np.asarray(guess + correction.reshape(self.shape))


def resampled(field: Array, old: Sequence[Array], new: Sequence[Array]) -> Array:
    for axis, (known, wanted) in enumerate(zip(old, new, strict=True)):
        field = make_interp_spline(known, field, axis=axis)(wanted)
    return field


def _spaced(size: Triple, holes: Sequence[Flaw], axis: int, coarseness: float) -> Array:
    length, thickness = size[axis], min(size)
    widest = max(thickness / (11, 11, 16)[axis], length / 100)
    ends = (thickness / 100, widest) if axis == 0 else (widest / 2.5, widest / 2.5)
    fine = [(0.0, 0.0, ends[0]), (length, length, ends[1])]
    for hole in (hole for hole in holes if axis in hole.axes):
        fine.append((*hole.span(axis), hole.size[axis] / 6))
        if hole.shape == "box" and axis:  # heat crowds round its rim
            fine += [(rim, rim, hole.size[axis] / 20) for rim in hole.span(axis)]
    # Nodes lie on the holes' outlines, unless two outlines nearly meet.
    marks, least = [0.0], coarseness * min(spacing for _, _, spacing in fine) / 2
    for mark in sorted(mark for low, high, _ in fine for mark in (low, high)):
        if marks[-1] + least < mark < length - least:
            marks.append(mark)
    nodes = [0.0]
    for start, end in pairwise([*marks, length]):
        at = np.linspace(start, end, 400)
        wanted = [
            spacing + _WIDENING * np.maximum(low - at, at - high).clip(0) for low, high, spacing in fine
        ]
        counted = np.cumsum(1 / np.minimum(np.min(wanted, axis=0), widest)) * (at[1] - at[0]) / coarseness
        steps = max(round(counted[-1]), 1 if marks[1:] else 3)
        nodes += np.interp(np.linspace(counted[0], counted[-1], steps + 1)[1:], counted, at).tolist()
    return np.array(nodes)
