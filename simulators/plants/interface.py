"""Two slabs under a lamp, with blisters in the gap between them."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Flux, Length, Quantity, Settings
from ...analysis.methods.interface.settings import Conductance, Known, Slabs
from ..plant import Drive, Plant
from .two_slabs import TwoSlabs

_CELLS_PER_THICKNESS = 5.3
_FEWEST_CELLS, _MOST_CELLS = 37, 71  # primes, which no inversion's grid matches
_FLAWED = 0.7  # of the sound conductance, as in the method's default

_Position = Annotated[float, Quantity("m", ge=0)]


class Flaw(Settings):
    """The gap widens in the shape of a bell."""

    x: _Position
    y: _Position
    diameter: Length
    """Where the gap has widened by half as much as in the middle."""
    conductance: Conductance
    """In the middle."""


class InterfaceTruth(Settings):
    conductance: Conductance = 2587.0
    """Where the interface is sound."""
    flaws: list[Flaw] = Field(default_factory=list, max_length=100)
    flux: Flux | None = None
    """Absorbed while the lamp is on. Without it, the run's `known.flux`."""


class InterfacePlant(Plant):
    truth_model = InterfaceTruth

    def __init__(self, specimen: Slabs, known: Known, truth: InterfaceTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        for number, flaw in enumerate(truth.flaws, 1):
            if flaw.x > specimen.length or flaw.y > specimen.width:
                raise InputError(f"flaws[{number}]: it lies outside the specimen; move it")
            if flaw.conductance >= truth.conductance:
                raise InputError(f"flaws[{number}].conductance: it must be below that of the sound interface")
        self._specimen, self._truth, self._h = specimen, truth, known.h
        self._flux = float(truth.flux or known.flux)
        self._air = drive.ambient
        rows, columns = (
            int(np.clip(_CELLS_PER_THICKNESS * side / specimen.upper.thickness, _FEWEST_CELLS, _MOST_CELLS))
            for side in (specimen.width, specimen.length)
        )
        self._cells = self._pixels = rows, columns
        self._face = np.zeros(self._cells)
        self.max_step = max(specimen.upper.diffusion_time / 20, 0.02)

    @cached_property
    def _slabs(self) -> TwoSlabs:
        return TwoSlabs(self._specimen, self._conductance(self._cells), self._h)

    def _conductance(self, shape: tuple[int, int]) -> Array:
        y = (np.arange(shape[0])[:, None] + 0.5) * self._specimen.width / shape[0]
        x = (np.arange(shape[1]) + 0.5) * self._specimen.length / shape[1]
        resistance = np.full(shape, sound := 1 / self._truth.conductance)
        for flaw in self._truth.flaws:
            bell = np.exp(-4 * math.log(2) * ((x - flaw.x) ** 2 + (y - flaw.y) ** 2) / flaw.diameter**2)
            resistance += (1 / flaw.conductance - sound) * bell
        return np.asarray(1 / resistance)

    def step(self, dt: float) -> None:
        lit, air = self.drive.power > 0, self.drive.ambient
        if lit or air != self._air or self._face.any():
            self._slabs.rise += self._air - air
            self._slabs.step(dt, self._flux * lit)
            self._face, self._air = self._slabs.rise[..., 0], air

    def temperature(self, channel: str) -> float | None:
        return self._air + float(self._face.mean()) if channel == "surface" else None

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        scene = np.full(shape, self._air, dtype=np.float32)
        self._pixels = scene[region].shape
        down, across = (_interpolation(*sizes) for sizes in zip(self._cells, self._pixels, strict=True))
        scene[region] += down @ self._face @ across.T
        return scene

    def truth(self) -> Mapping[str, float | Array]:
        from scipy import ndimage

        fine = self._conductance((400, 400))
        flawed = fine < _FLAWED * np.quantile(fine, 0.75)
        return {
            "conductance": self._conductance(self._pixels),
            "mean_conductance": fine.mean(),
            "min_conductance": fine.min(),
            "flawed_area": flawed.mean() * self._specimen.length * self._specimen.width,
            "flaw_count": ndimage.label(flawed)[1],
            "flux": self._flux,
        }


@lru_cache(maxsize=8)
def _interpolation(cells: int, pixels: int) -> Array:
    """From the middles of the cells to those of the pixels."""
    given, wanted = ((np.arange(count) + 0.5) / count for count in (cells, pixels))
    return np.array([np.interp(wanted, given, unit) for unit in np.eye(cells)]).T
