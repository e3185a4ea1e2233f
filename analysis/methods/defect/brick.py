"""The brick, its flaws, and the heat that its faces lose.

Every triple here is in the order of a field's axes: depth below the filmed face, y (rows), x (columns).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ...imaging.radiometry import STEFAN_BOLTZMANN
from ...inputs.measurements import Array
from ..convection import AIR_K, natural_convection

Shape: TypeAlias = Literal["cylinder", "sphere", "box"]
Face: TypeAlias = Literal["top", "side", "bottom"]
Triple: TypeAlias = tuple[float, float, float]

AIR_RHO_CP = 1170.0


@dataclass(frozen=True)
class Flaw:
    """A defect. A cylinder lies across the whole width, which is then its size in y."""

    shape: Shape
    size: Triple
    depth: float
    """From the filmed face to the top of the flaw."""
    y: float
    x: float
    k: float = AIR_K
    rho_cp: float = AIR_RHO_CP

    @property
    def centre(self) -> Triple:
        return self.depth + self.size[0] / 2, self.y, self.x

    @property
    def axes(self) -> tuple[int, ...]:
        """Those along which the flaw has a place of its own."""
        return (0, 2) if self.shape == "cylinder" else (0, 1, 2)

    def changed(self, values: Mapping[str, Any]) -> "Flaw":
        return replace(self, **values)

    def span(self, axis: int) -> tuple[float, float]:
        return self.centre[axis] - self.size[axis] / 2, self.centre[axis] + self.size[axis] / 2

    def holds(self, z: Array, y: Array, x: Array) -> Array:
        """1 at the points of the grid z × y × x that are inside, else 0."""
        offsets = zip(np.ix_(z, y, x), self.centre, self.size, strict=True)
        dz, dy, dx = ((2 * (at - centre) / size) ** 2 for at, centre, size in offsets)
        if self.shape == "box":
            reach = np.maximum(np.maximum(dz, dy), dx)
        else:
            reach = dz + dx + (dy if self.shape == "sphere" else 0 * dy)
        return np.asarray(reach < 1, dtype=float)

    def radiative_k(self, emissivity: float, temperature: float) -> float:
        """What radiation between its walls adds to the conductivity of an empty flaw."""
        path = {"cylinder": 2 / 3, "sphere": 1 / 2, "box": 1.0}[self.shape] * self.size[0]
        return 4 * emissivity * STEFAN_BOLTZMANN * temperature**3 * path

    def gap(self, other: "Flaw") -> float:
        """The distance to a flaw of the same shape and size; negative where they overlap."""
        apart = np.abs(np.subtract(self.centre, other.centre))
        if self.shape == "box":
            return float(np.max(apart - self.size))
        return float(np.linalg.norm(apart)) - self.size[0]

    def feels(self, other: "Flaw") -> bool:
        """Whether a flaw of the same kind is near enough to change this one's contrast by about 1 %."""
        return 0 < self.gap(other) < (5 if self.shape == "cylinder" else 1.5) * max(self.size[::2])


@dataclass(frozen=True)
class Brick:
    """A sound brick that lies flat in still air."""

    size: Triple
    k: float
    rho_cp: float
    emissivity: float
    ambient: float
    h_top: float | None = None
    """Convection alone, like the other two. None takes the correlation."""
    h_side: float | None = None
    h_bottom: float | None = None
    top_factor: float = 1.0
    """Scales all that the top face loses, to match the frames."""
    side_factor: float = 1.0

    @property
    def diffusivity(self) -> float:
        return self.k / self.rho_cp

    def convection(self, face: Face, mean: float) -> float:
        """The stated h of a face, or else that of natural convection at its `mean` temperature."""
        stated = {"top": self.h_top, "side": self.h_side, "bottom": self.h_bottom}[face]
        thickness, width, length = self.size
        scale = thickness if face == "side" else length * width / (2 * (length + width))
        return natural_convection(face, scale, mean, self.ambient) if stated is None else stated

    def loss(self, face: Face, temperature: Array, mean: float) -> Array:
        """W/m² that leave a face, whose `mean` temperature drives the convection."""
        h = self.convection(face, mean)
        radiated = self.emissivity * STEFAN_BOLTZMANN * (np.square(temperature**2) - self.ambient**4)
        factor = {"top": self.top_factor, "side": self.side_factor, "bottom": 1.0}[face]
        return np.asarray(factor * (h * (temperature - self.ambient) + radiated))

    def film(self, face: Face, temperature: float) -> float:
        """How much more a face at this temperature loses for each kelvin that a spot of it is hotter."""
        return float(np.ptp(self.loss(face, temperature + np.arange(2.0), temperature)))
