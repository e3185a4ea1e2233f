"""Transient conduction in the brick: 3-D finite volumes, with convection and radiation at every face."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...inputs.measurements import Array
from .brick import Brick, Face, Flaw
from .mesh import Mesh
from .solver import StepSolver, cut_patch, outer

# The implicit-explicit Runge-Kutta scheme (2, 2, 2) of Ascher, Ruuth and Spiteri (1997): L-stable, order 2.
_GAMMA = 1 - 1 / math.sqrt(2)
_DELTA = 1 - 1 / (2 * _GAMMA)
_STRIDES = ((1, 6), (6, 6), (28, 8))
"""Relative length and number of the time steps. Each new length costs a factorisation."""


@dataclass(frozen=True)
class _Side:
    face: Face
    axis: int
    end: int
    nodes: tuple[slice | int, ...]
    areas: Array
    shares: Array
    """The areas over their sum."""


class Conduction:
    """A brick with its flaws, on a mesh. A field holds kelvin at each node."""

    def __init__(self, brick: Brick, mesh: Mesh, flaws: Sequence[Flaw] = ()) -> None:
        self.brick = brick
        self.mesh = mesh
        widths = [axis.widths for axis in mesh]
        self.capacity = brick.rho_cp * outer(widths)
        self._patches = [cut_patch(brick, mesh, flaw) for flaw in flaws]
        for patch in self._patches:
            self.capacity[patch.block] += patch.capacity
        self._sides = []
        for index, axis in enumerate(mesh):
            areas = outer(widths[:index] + widths[index + 1 :])
            for end in (0,) if axis.mirrored else (0, -1):
                face: Face = "side" if index else "bottom" if end else "top"
                nodes: tuple[slice | int, ...] = (*[slice(None)] * index, end)
                self._sides.append(_Side(face, index, end, nodes, areas, areas / areas.sum()))

    def stepper(self, dt: float, field: Array) -> Callable[[Array], Array]:
        """A function that advances a field, no hotter than this one, by `dt` seconds.

        Conduction and the loss along its tangent at `field` are implicit; the rest of the loss is explicit.
        """
        films = np.zeros((3, 2))
        for side in self._sides:
            films[side.axis, side.end] = self.brick.film(side.face, float(field[side.nodes].max()))
        solve = StepSolver(self.brick, self.mesh, self._patches, films, _GAMMA * dt)

        def add_remainder(heat: Array, field: Array, seconds: float) -> None:
            for side in self._sides:
                surface = field[side.nodes]
                loss = self.brick.loss(side.face, surface, float(np.vdot(surface, side.shares)))
                heat[side.nodes] += seconds * side.areas * (films[side.axis, side.end] * surface - loss)

        def step(field: Array) -> Array:
            stored = self.capacity * field
            first = stored.copy()
            add_remainder(first, field, _GAMMA * dt)
            stage = solve(first)
            conducted = self.capacity * stage - first
            second = stored + (1 / _GAMMA - 1) * conducted + _DELTA / _GAMMA * (first - stored)
            add_remainder(second, stage, (1 - _DELTA) * dt)
            return solve(second)

        return step

    def cool(self, initial: float, duration: float, substeps: int = 1) -> Iterator[tuple[float, Array]]:
        """The time and the field at each step, from a uniform start. Steps lengthen as the cooling slows."""
        unit = duration / sum(length * count for length, count in _STRIDES) / substeps
        time, field = 0.0, np.full(self.capacity.shape, float(initial))
        yield time, field
        for length, count in _STRIDES:
            step = self.stepper(length * unit, field)
            for _ in range(count * substeps):
                time, field = time + length * unit, step(field)
                yield time, field

    def film(self, initial: float, duration: float, substeps: int = 1) -> "Film":
        steps = [(time, field[0].copy()) for time, field in self.cool(initial, duration, substeps)]
        return Film(self.mesh, np.array([time for time, _ in steps]), np.array([top for _, top in steps]))


@dataclass(frozen=True)
class Film:
    """The top face at each time step, indexed [step, y, x]."""

    mesh: Mesh
    time: Array
    faces: Array

    def time_reader(self, time: Array) -> Array:
        """The matrix that interpolates from the steps to `time`. A face first cools as its square root."""
        spline = CubicSpline(np.sqrt(self.time), np.eye(len(self.time)))
        return np.asarray(spline(np.sqrt(np.maximum(time, 0))))

    def read(self, times: Array, rows: Array, columns: Array) -> Array:
        """Apply one reading matrix along each of time, y and x."""
        return np.asarray(np.tensordot(times, rows @ self.faces @ columns.T, 1))

    def at(self, time: Array, y: Array, x: Array) -> Array:
        return self.read(self.time_reader(time), self.mesh[1].reader(y), self.mesh[2].reader(x))


def contrast(
    brick: Brick, mesh: Mesh, flaws: Sequence[Flaw], initial: float, duration: float, substeps: int = 1
) -> Film:
    """The flawed face less the sound one. On one mesh, most of their discretisation error cancels."""
    flawed, sound = (Conduction(brick, mesh, some).film(initial, duration, substeps) for some in (flaws, ()))
    return Film(mesh, sound.time, flawed.faces - sound.faces)
