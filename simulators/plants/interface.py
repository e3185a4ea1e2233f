"""Two slabs under a lamp, with blisters in the gap between them."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Flux, Length, Quantity, Settings
from ...analysis.methods.interface.settings import Conductance, Known, Slabs
from ..imperfections import Imperfection
from ..plant import Drive, Plant
from .lamp import Lamp
from .two_slabs import TwoSlabs

_CELLS_PER_THICKNESS = 5.3
_FEWEST_CELLS, _MOST_CELLS = 37, 71  # primes, which no inversion's grid matches
_FLAWED = 0.7  # of the sound conductance, as in the method's default
_STRIDE, _LONGEST_STRIDE = 0.03, 20.0  # of the time in the dark, and in seconds
_USUAL_RISE = 30.0  # K, at which `known.h` holds

_Position = Annotated[float, Quantity("m", ge=0)]
_Table = TypeVar("_Table", bound=Settings)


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
        self._specimen, self._truth, self._known = specimen, truth, known
        self._flux = float(truth.flux or known.flux)
        self._air = drive.ambient
        rows, columns = (
            int(np.clip(_CELLS_PER_THICKNESS * side / specimen.upper.thickness, _FEWEST_CELLS, _MOST_CELLS))
            for side in (specimen.width, specimen.length)
        )
        self._cells = self._pixels = rows, columns
        self._face, self._rate = np.zeros((2, *self._cells))
        self._lamp = Lamp(drive.imperfections, self._cells, self._flux, known.flux_variation)
        self._dark = self._owed = 0.0
        self._h_error = drive.imperfections.of_rig("convection").uniform(0.9, 1.1)
        self.max_step = max(specimen.upper.diffusion_time / 20, 0.02)

    @cached_property
    def _slabs(self) -> TwoSlabs:
        """An imperfection supplies what the run does not state."""
        slabs, known, imperfections = self._specimen, self._known, self.drive.imperfections
        if Imperfection.TEMPERATURE_DEPENDENCE in imperfections:
            random = imperfections.of_specimen("slopes")
            upper = _filled(slabs.upper, k_slope=random.uniform(-8e-4, -2e-4))
            slabs = slabs.model_copy(update={"upper": _filled(upper, rho_cp_slope=random.uniform(0, 6e-4))})
        if Imperfection.STRAY_LOSSES in imperfections:
            random = imperfections.of_rig("losses")
            known = _filled(known, side_h=random.uniform(7, 15), bottom_h=random.uniform(10, 40))
        conductance = self._conductance(self._cells)
        return TwoSlabs(slabs, conductance, known.h, side_h=known.side_h or 0, bottom_h=known.bottom_h or 0)

    def _conductance(self, shape: tuple[int, int]) -> Array:
        y = (np.arange(shape[0])[:, None] + 0.5) * self._specimen.width / shape[0]
        x = (np.arange(shape[1]) + 0.5) * self._specimen.length / shape[1]
        resistance = np.full(shape, sound := 1 / self._truth.conductance)
        for flaw in self._truth.flaws:
            bell = np.exp(-4 * math.log(2) * ((x - flaw.x) ** 2 + (y - flaw.y) ** 2) / flaw.diameter**2)
            resistance += (1 / flaw.conductance - sound) * bell
        return np.asarray(1 / resistance)

    def step(self, dt: float) -> None:
        lit = self.drive.power > 0
        if lit and self._owed:
            self._advance(self._owed, 0.0)
        self._dark = 0.0 if lit else self._dark + dt
        for part, flux in self._lamp.shine(dt, lit):
            self._owed += part
            # An imperfect room never rests. In the dark, the slabs stride and the face is extrapolated.
            if self.drive.imperfections.chosen and self._owed < min(_STRIDE * self._dark, _LONGEST_STRIDE):
                self._face = self._face + self._rate * part
            else:
                self._advance(self._owed, flux)

    def _advance(self, dt: float, flux: float | Array) -> None:
        air, self._owed = self.drive.ambient, 0.0
        if np.any(flux) or air != self._air or self._face.any():
            self._slabs.rise += self._air - air
            before = self._slabs.rise[..., 0].copy()
            self._slabs.step(dt, flux - self._further_loss(before))
            self._face, self._air = self._slabs.rise[..., 0], air
            self._rate = (self._face - before) / dt

    def _further_loss(self, face: Array) -> float | Array:
        """Beyond what `known.h` takes. Convection and radiation, half each, grow with the temperature."""
        if Imperfection.CONVECTION not in self.drive.imperfections:
            return 0.0
        air, rise = self.drive.ambient, abs(float(face.mean()))
        convection, radiation = (
            (rise / _USUAL_RISE) ** 0.25,
            ((2 * air + rise) / (2 * air + _USUAL_RISE)) ** 3,
        )
        factor = min(
            self._h_error * (convection + radiation) / 2, 1.9
        )  # more would make a long step unstable
        return np.asarray(self._known.h * ((factor - 1) * face + (air - self.drive.surroundings) / 2))

    def temperature(self, channel: str) -> float | None:
        return self._air + float(self._face.mean()) if channel == "surface" else None

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        scene = np.full(shape, self._air, dtype=np.float32)
        self._pixels = scene[region].shape
        down, across = (_interpolation(*sizes) for sizes in zip(self._cells, self._pixels, strict=True))
        scene[region] += down @ self._lamp.with_glare(self._face, self._air) @ across.T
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


def _filled(table: _Table, **defaults: float) -> _Table:
    return table.model_copy(update={k: v for k, v in defaults.items() if getattr(table, k) is None})


@lru_cache(maxsize=8)
def _interpolation(cells: int, pixels: int) -> Array:
    """From the middles of the cells to those of the pixels."""
    given, wanted = ((np.arange(count) + 0.5) / count for count in (cells, pixels))
    return np.array([np.interp(wanted, given, unit) for unit in np.eye(cells)]).T
