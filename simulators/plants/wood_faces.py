"""What the faces of a block of wood lose beyond a constant coefficient."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ...analysis.inputs.measurements import Array
from ...analysis.methods.convection import natural_convection
from ..imperfections import Imperfection
from ..plant import Drive
from .mesh_line import Line
from .wood_moisture import Moisture

_MOISTURE_DIFFUSIVITY, _SPREAD = 1e-10, 0.7  # m²/s across the grain, and the std of its logarithm
_ALONG_THE_GRAIN = 15.0


class Faces:
    """The nodes of the rear face and of two side faces, end to end.

    Modes are indexed [through, length, width], and the lateral ones are scaled to be one on the axis.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        rho_cp: float,
        emissivity: float,
        density: float,
        humidity: float,
        drive: Drive,
    ) -> None:
        self.draught = 1.0
        """Scales the convection."""
        self._lines, self._rho_cp, self._drive, self._origin = lines, rho_cp, drive, drive.ambient
        scales = [1.0, lines[1].shapes[0], lines[2].shapes[0]]
        self._to_nodes = [line.shapes / scale for line, scale in zip(lines, scales, strict=True)]
        self._to_modes = [line.shapes * scale for line, scale in zip(lines, scales, strict=True)]
        x, y, z = (line.widths for line in lines)
        areas = [np.outer(y, z), np.outer(x, z), np.outer(x, y)]
        self._areas, self._counts = np.concatenate(areas, axis=None), [area.size for area in areas]
        self._h = np.repeat([line.h for line in lines], self._counts)
        radiation = 4 * STEFAN_BOLTZMANN * drive.ambient**3
        self._emissivity = np.minimum(emissivity, 0.8 * self._h / radiation)
        self._fan: Array = self._h - self._emissivity * radiation
        self._excess = np.zeros_like(self._h)
        imperfections, self._moisture = drive.imperfections, None
        self._natural = Imperfection.CONVECTION in imperfections
        if Imperfection.MOISTURE in imperfections:
            across = _MOISTURE_DIFFUSIVITY * imperfections.of_specimen("moisture").lognormal(0, _SPREAD)
            # The grain carries heat two or three times as well, and water over ten times.
            k = np.array([line.k for line in lines])
            diffusivities = across * np.minimum((k / k.min()) ** 2.5, _ALONG_THE_GRAIN)
            self._moisture = Moisture(
                np.repeat(diffusivities, self._counts), density, drive.ambient, humidity
            )

    def rear_h(self, kelvin: float) -> float:
        """With radiation, and without latent heat."""
        face, air = np.full_like(self._h, kelvin), self._origin
        return float((self._convection(face, air) + self._radiation(face, air))[0])

    def step(self, dt: float, modes: Array) -> Array:
        """How fast these losses draw down each mode over the next `dt` seconds."""
        drive, (x, y, z) = self._drive, self._to_nodes
        modes = modes.reshape(len(x), len(y), len(z))
        rear = y @ (x[-1] @ modes.reshape(len(x), -1)).reshape(len(y), len(z)) @ z.T
        sides = x @ (y[-1] @ modes) @ z.T, x @ (modes @ z[-1]) @ y.T
        kelvin = np.maximum(np.concatenate([rear, *sides], axis=None) + self._origin, 100.0)
        air, walls = drive.ambient, drive.surroundings
        convection, radiation = self._convection(kelvin, air), self._radiation(kelvin, walls)
        excess = (convection - self._h) * (kelvin - air) + radiation * (kelvin - walls)
        cooling = sum(math.sqrt(dt / self._rho_cp / n.k) + dt / self._rho_cp / n.reach for n in self._lines)
        feedback = 4 * cooling * np.abs(convection + radiation - self._h)  # it keeps any block stable
        self._excess += (excess - self._excess) / (1 + feedback)
        flux = self._excess
        if self._moisture:
            flux = flux + self._moisture.step(dt, kelvin, air, drive.humidity, convection, cooling)
        return self._in_modes(flux * self._areas / self._rho_cp).reshape(len(x), -1)

    def _convection(self, kelvin: Array, air: float) -> Array:
        """The chamber's fan, mixed with the block's own plume."""
        if not self._natural:
            return self.draught * self._fan
        plume = natural_convection("side", 2 * self._lines[1].reach, float(kelvin[0]), air)
        return np.asarray(self.draught * np.cbrt(self._fan**3 + plume**3))

    def _radiation(self, kelvin: Array, walls: float) -> Array:
        if not self._natural:
            return np.asarray(self._h - self._fan)
        return np.asarray(self._emissivity * STEFAN_BOLTZMANN * (kelvin + walls) * (kelvin**2 + walls**2))

    def _in_modes(self, losses: Array) -> Array:
        (x, y, z), (first, second, _) = self._to_modes, self._counts
        rear = y.T @ losses[:first].reshape(len(y), len(z)) @ z
        ends = x.T @ losses[first : first + second].reshape(len(x), len(z)) @ z
        flanks = x.T @ losses[first + second :].reshape(len(x), len(y)) @ y
        return np.asarray(
            x[-1, :, None, None] * rear + y[-1, :, None] * ends[:, None] + flanks[..., None] * z[-1]
        )
