"""The linear system of one implicit time step, solved directly.

A sound brick's matrix is a Kronecker sum, which the eigenvectors of its three axes diagonalise (Lynch, Rice
and Thomas, 1964). A flaw changes a small block of nodes, which Woodbury's identity then accounts for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...inputs.measurements import Array
from .brick import Brick, Flaw
from .mesh import Axis, Mesh

_SAMPLES = 10
"""Points per cell and axis that measure how much of it a flaw fills."""


@dataclass(frozen=True)
class Patch:
    """What one flaw adds to the capacities (J/K) and conductances (W/K) of a block of nodes."""

    block: tuple[slice, ...]
    capacity: Array
    conductance: sparse.csr_array


def outer(vectors: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, vectors)


def cut_patch(brick: Brick, mesh: Mesh, flaw: Flaw) -> Patch:
    """Partly filled cells take the flaw's share of their volume, and of each face's area."""
    block = tuple(_block(axis, *flaw.span(index)) for index, axis in enumerate(mesh))
    # Cut to the flaw's outline, the cells' sample points move with it.
    bounds = [
        np.clip(mesh[i].bounds[part.start : part.stop + 1], *flaw.span(i)) for i, part in enumerate(block)
    ]
    widths = [np.diff(edges) for edges in bounds]
    within = [edges[:-1, None] + np.outer(np.diff(edges), _midpoints()) for edges in bounds]
    filled = _filled(flaw, within)
    numbers = np.arange(filled.size).reshape(filled.shape)
    entries = []
    for index, axis in enumerate(mesh):
        faces = [*within[:index], bounds[index][1:-1, None], *within[index + 1 :]]
        shape = [*widths[:index], 1 / np.diff(axis.nodes[block[index]]), *widths[index + 1 :]]
        links = ((flaw.k - brick.k) * outer(shape) * _filled(flaw, faces)).ravel()
        a, b = np.delete(numbers, -1, index).ravel(), np.delete(numbers, 0, index).ravel()
        entries += [(links, a, a), (links, b, b), (-links, a, b), (-links, b, a)]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    conductance = sparse.csr_array((values, (rows, columns)), shape=(filled.size, filled.size))
    return Patch(block, (flaw.rho_cp - brick.rho_cp) * outer(widths) * filled, conductance)


def _midpoints() -> Array:
    return (np.arange(_SAMPLES) + 0.5) / _SAMPLES


def _block(axis: Axis, low: float, high: float) -> slice:
    first, last = np.searchsorted(axis.bounds[1:-1], [low, high])
    return slice(int(first), int(last) + 1)


def _filled(flaw: Flaw, points: list[Array]) -> Array:
    """The share of each cell's points, given per axis as [cell, point], that lie in the flaw."""
    inside = flaw.holds(*(along.ravel() for along in points))
    means = [np.repeat(np.eye(len(along)), along.shape[1], axis=1) / along.shape[1] for along in points]
    return _transform(inside, means)


def _transform(field: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix along each axis."""
    z, y, x = matrices
    layers = (z @ field.reshape(len(field), -1)).reshape(-1, field.shape[2])
    return np.asarray(y @ (layers @ x.T).reshape(len(z), field.shape[1], len(x)))


def axis_modes(axis: Axis, k: float, films: Array) -> tuple[Array, Array]:
    links = k / np.diff(axis.nodes)
    diagonal = np.append(films[0], links) + np.append(links, films[1])
    root = np.sqrt(axis.widths)
    values, vectors, _ = lapack.dstev(diagonal / axis.widths, -links / (root[1:] * root[:-1]))
    return values, vectors / root[:, None]


class StepSolver:
    """Solves (capacity + `weight` · conductance) · T = heat. `films` are the h at both ends of each axis."""

    def __init__(
        self,
        brick: Brick,
        mesh: Mesh,
        patches: Sequence[Patch],
        films: Array,
        weight: float,
    ) -> None:
        modes = [axis_modes(axis, brick.k, ends) for axis, ends in zip(mesh, films, strict=True)]
        self._vectors = [vectors for _, vectors in modes]
        self._gain = 1 / (brick.rho_cp + weight * reduce(np.add.outer, [values for values, _ in modes]))
        self._rows = [[v[part] for v, part in zip(self._vectors, p.block, strict=True)] for p in patches]
        if patches:
            changes = [sparse.diags_array(p.capacity.ravel()) + weight * p.conductance for p in patches]
            self._change = sparse.block_diag(changes, format="csr")
            system = self._change @ np.block([[self._response(a, b) for b in self._rows] for a in self._rows])
            system[np.diag_indices_from(system)] += 1
            # The transpose is in LAPACK's order, and spares a copy.
            self._factors = lapack.dgetrf(system.T, overwrite_a=True)[:2]

    def _response(self, here: list[Array], there: list[Array]) -> Array:
        """The sound brick's temperature at one block's nodes, per joule put in at another's."""
        pairs = [(a[:, None] * b).reshape(-1, a.shape[1]) for a, b in zip(here, there, strict=True)]
        shape = [len(rows) for both in zip(here, there, strict=True) for rows in both]
        response = _transform(self._gain, pairs).reshape(shape).transpose(0, 2, 4, 1, 3, 5)
        return response.reshape(np.prod(shape[::2]), -1)

    def __call__(self, heat: Array) -> Array:
        amplitudes = self._gain * _transform(heat, [vectors.T for vectors in self._vectors])
        if self._rows:
            sound = [_transform(amplitudes, rows) for rows in self._rows]
            excess = self._change @ np.concatenate([block.ravel() for block in sound])
            sinks, _ = lapack.dgetrs(*self._factors, excess, trans=1)
            for rows, block in zip(self._rows, sound, strict=True):
                sink, sinks = sinks[: block.size], sinks[block.size :]
                amplitudes -= self._gain * _transform(sink.reshape(block.shape), [r.T for r in rows])
        return _transform(amplitudes, self._vectors)
