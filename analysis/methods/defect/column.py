"""How the face answers a small ripple in the brick or in its losses, far from the sides.

A ripple of wavenumber q leaves a problem in depth alone, with the extra loss k q² for each kelvin.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from .mesh import Axis, build_mesh
from .model import Conduction, Film
from .scene import Scene
from .solver import axis_modes


@dataclass(frozen=True)
class Answers:
    """Kelvin at the face, indexed [wavenumber, slot], for a ripple of unit size."""

    start: Array
    """In the temperature at which cooling starts, in kelvin."""
    convection: Array
    """In the top face's h, as a share of it."""
    k: Array
    """In one layer's k, as a share of it. The layer is the last index."""
    rho_cp: Array
    opening: Array
    """In the area, for each area of face, through which one layer loses heat as a side does."""


class Column:
    """The sound brick of a scene, with no loss through its sides."""

    def __init__(self, scene: Scene) -> None:
        self._brick = brick = replace(scene.brick, side_factor=0.0)
        self._axis = build_mesh(brick, [], scene.duration, (3, 1, 1))[0]
        mesh = self._axis, *(Axis(np.array([0, size / 2]), mirrored=True) for size in brick.size[1:])
        times, fields = zip(*Conduction(brick, mesh).cool(scene.initial, scene.duration, 4), strict=True)
        self._time, self._fields = np.array(times), np.array(fields)[:, :, 0, 0]
        self._slots = scene.slot_reader(Film(mesh, self._time, self._fields))
        self.face = self._slots @ self._fields[:, 0]
        self.depths, self.layers = self._axis.bounds[1:-1], np.diff(self._axis.nodes)
        """The middle and the thickness of each layer."""

    def temperature(self, depth: float) -> float:
        """The mean over the film."""
        history = self._fields @ self._axis.reader(np.array(depth))
        return float(np.trapezoid(history, self._time) / self._time[-1])

    def answers(self, wavenumbers: Array) -> Answers:
        brick, layers = self._brick, len(self.layers)
        middles = (self._fields[1:] + self._fields[:-1]) / 2
        films = np.array([brick.film("top", face) for face in middles[:, 0]])
        ends = np.array([films.max(), brick.film("bottom", middles[:, -1].mean())])
        values, vectors = axis_modes(self._axis, brick.k, ends)
        losses = (values + brick.k * wavenumbers[:, None] ** 2)[:, None] + 1e-12
        amplitudes = np.zeros((len(wavenumbers), 2 + 3 * layers, len(values)))
        amplitudes[:, 0] = self._axis.widths @ vectors
        faces = [amplitudes @ vectors[0]]
        changes, open_sides = np.diff(self._fields, axis=0), replace(brick, side_factor=1.0)
        for dt, field, change, film in zip(np.diff(self._time), middles, changes, films, strict=True):
            convected = brick.top_factor * brick.convection("top", field[0]) * (field[0] - brick.ambient)
            conducted = brick.k * np.diff(field) / self.layers
            released = -brick.rho_cp * self.layers * (change[1:] + change[:-1]) / 2 / dt
            escaping = open_sides.loss("side", (field[1:] + field[:-1]) / 2, field[0])
            sources = np.vstack(
                [
                    np.outer([0, -convected], vectors[0]),
                    conducted[:, None] * (vectors[:-1] - vectors[1:]),
                    released[:, None] * (vectors[:-1] + vectors[1:]) / 2,
                    -escaping[:, None] * (vectors[:-1] + vectors[1:]) / 2,
                ]
            )
            # The modes hold the greatest film. What the face loses less than that is handed back.
            steady = (sources + (ends[0] - film) * faces[-1][..., None] * vectors[0]) / losses
            amplitudes += (amplitudes - steady) * np.expm1(-dt * losses / brick.rho_cp)
            faces.append(amplitudes @ vectors[0])
        seen = self._slots @ np.stack(faces, axis=1)
        return Answers(seen[..., 0], seen[..., 1], *np.split(seen[..., 2:], 3, axis=-1))
