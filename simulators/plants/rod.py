"""A bar in the room, with a heater on one end."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Conductivity, HeatTransfer, Length, Quantity, Settings
from ..imperfections import Imperfection
from ..plant import Drive, Plant
from .chain import stepped

_CELLS = 150
_USUAL_RHO_CP = 2.45e6


class RodTruth(Settings):
    k: Conductivity = 170.0
    diameter: Length = 0.012
    h: HeatTransfer = 10.0
    """Of the side, radiation included."""
    heater_capacity: Annotated[float, Quantity("J/K", gt=0)] = 5.0


class RodPlant(Plant):
    """Finite volumes. The first node is the heater."""

    truth_model = RodTruth

    def __init__(self, specimen: Any, known: Any, truth: RodTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        on, random = drive.imperfections, drive.imperfections.of_specimen("bar")
        self._truth, self._known, self._rho_cp = truth, known, float(specimen.rho_cp or _USUAL_RHO_CP)
        self._x = np.linspace(0, specimen.length, _CELLS + 1)
        step, area = self._x[1], math.pi * truth.diameter**2 / 4
        widths = np.where((self._x > 0) & (self._x < specimen.length), step, step / 2)
        self._capacities = self._rho_cp * area * widths
        self._capacities[0] += truth.heater_capacity
        self._links = np.full(_CELLS, truth.k * area / step)
        self._to_air = truth.h * math.pi * truth.diameter * widths
        self._kelvin = np.full(_CELLS + 1, drive.ambient)
        patches, support, slope, warmth = random.uniform(-1, 1, 4)
        along = self._x / specimen.length
        self._convects = Imperfection.CONVECTION in on
        self._to_air *= 1 + self._convects * 0.1 * patches * np.sin(5 * along)
        if Imperfection.STRAY_LOSSES in on:
            self._to_air[-1] += (2 + support) * truth.h * area
        self._k_slope = 5e-4 * slope if Imperfection.TEMPERATURE_DEPENDENCE in on else 0.0
        self._kelvin += (Imperfection.UNEVEN_START in on) * (1 + warmth) * np.exp(-3 * along)
        self._start = drive.ambient

    def step(self, dt: float) -> None:
        rise, air = self._kelvin - self._start, self.drive.ambient
        links = self._links * (1 + self._k_slope * (rise[1:] + rise[:-1]) / 2)
        # Half of the loss is natural convection, which grows with the rise.
        growth = 0.5 + 0.5 * (np.abs(self._kelvin - air) / 20 + 0.01) ** 0.25 if self._convects else 1.0
        heat = np.zeros_like(rise)
        heat[0] = self.drive.power
        self._kelvin = stepped(self._kelvin, self._capacities, links, self._to_air * growth, heat, air, dt)

    def temperature(self, channel: str) -> float | None:
        middle = sum(self._known.camera_span or [0]) / 2
        place = {"heater": 0.0, "surface": middle, **self._known.thermocouples}.get(channel)
        return None if place is None else float(np.interp(place, self._x, self._kelvin))

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image | None:
        if self._known.camera_span is None:
            return None
        (left, right), (first, end, _) = self._known.camera_span, region[1].indices(shape[1])
        places = left + (np.arange(shape[1]) + 0.5 - first) / (end - first) * (right - left)
        row = np.interp(places, self._x, self._kelvin, self.drive.ambient, self.drive.ambient)
        return np.tile(row.astype(np.float32), (shape[0], 1))

    def truth(self) -> Mapping[str, float | Array]:
        return {"alpha": self._truth.k / self._rho_cp, "k": float(self._truth.k)}
