"""What lies on either side of an imperfect tube's wall: the cavity, and the room."""

import math
from typing import Any

import numpy as np

from ....analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ....analysis.inputs.measurements import Array
from ...imperfections import Imperfection, Imperfections
from ...plant import Drive
from .truth import DEFAULT_H, RadialTruth

_USUAL_HEATER = 0.7
"""In lengths of the tube."""
_EMISSIVITY = 0.92
_USUAL_RISE = 20.0
"""At which a stated `h` holds."""


def drawn(
    flaws: Imperfections,
    kind: Imperfection,
    low: float,
    high: float,
    stated: float | None = None,
    *,
    of_rig: bool = True,
) -> float:
    """The size of a flaw: as stated, or else random where its kind is on, or else zero."""
    if stated is not None:
        return float(stated)
    random = (flaws.of_rig if of_rig else flaws.of_specimen)(f"radial {kind} {low} {high}")
    return float(random.uniform(low, high)) if kind in flaws else 0.0


class Cavity:
    """The resistor radiates half its heat, and gives half to the air. The bore radiates to itself."""

    def __init__(
        self,
        radius: float,
        length: float,
        heights: Array,
        known: Any,
        truth: RadialTruth,
        flaws: Imperfections,
    ) -> None:
        rings = len(heights)
        self.ring_area = 2 * math.pi * radius * length / rings
        self._real = Imperfection.HEATER in flaws
        lit, warmed = np.ones(rings), np.ones(rings)
        if self._real:
            half = min(known.heater_length or _USUAL_HEATER * length, length) / 2
            angles = np.arctan((heights * length + [[half], [-half]]) / radius)
            lit = -np.diff(angles + np.sin(2 * angles) / 2, axis=0)[0]
            warmed += 0.0 if known.orientation == "horizontal" else 0.6 * heights
        coupling = truth.heater_coupling / 2
        # How far the air stands from the wall's temperature towards the resistor's.
        share = flaws.of_rig("radial cavity").uniform(0.05, 0.45)
        self._radiated = coupling * lit / lit.sum()
        self._from_resistor, self._to_wall = coupling / (1 - share), coupling / share * warmed / rings
        apart = np.abs(heights[:, None] - heights) * length / (2 * radius)
        views = (1 - (2 * apart**3 + 3 * apart) / (2 * (apart**2 + 1) ** 1.5)) * length / rings / (2 * radius)
        self._between_rings = 5.5 * self.ring_area * (views - np.diag(np.diag(views)))

    def conductances(self, kelvin: Array) -> Array:
        """Between the rings, the resistor and the air, with a minus sign."""
        radiation = convection = 1.0
        if self._real:  # they are as stated with the resistor at 90 °C and the wall at 45 °C
            resistor, wall = kelvin[-2], kelvin[len(kelvin) // 2 - 1]
            radiation = ((resistor + wall) / 681.3) ** 3
            convection = ((abs(resistor - wall) + 1) / 46) ** 0.25
        links = np.zeros((len(kelvin),) * 2)
        links[:-2, :-2] = self._between_rings / 2
        links[-2, :-2], links[-1, :-2] = radiation * self._radiated, convection * self._to_wall
        links[-1, -2] = convection * self._from_resistor
        return -(links + links.T)


class OuterFace:
    """A laminar boundary layer, radiation to the room's walls, and a little evaporation."""

    def __init__(
        self, specimen: Any, length: float, heights: Array, known: Any, truth: RadialTruth, drive: Drive
    ) -> None:
        flaws, stated = drive.imperfections, truth.h or known.h
        self._drive, self._truth, self._start = drive, truth, drive.ambient
        self._area = math.pi * specimen.outer_diameter * length / len(heights)
        self._damp = drawn(flaws, Imperfection.MOISTURE, 0.5, 3.0, of_rig=False)
        self._natural, self._emissivity, self._forced = np.zeros_like(heights), 0.0, stated or DEFAULT_H
        if Imperfection.CONVECTION not in flaws:
            return
        if known.orientation == "horizontal":
            self._natural += 1.17 / specimen.outer_diameter**0.25
        else:
            self._natural += (
                1.42 / length**0.25 * np.diff(np.linspace(0, 1, len(heights) + 1) ** 0.75) * len(heights)
            )
        self._natural *= 1 + drawn(flaws, Imperfection.CONVECTION, -0.1, 0.1)
        self._emissivity, self._forced = specimen.emissivity or _EMISSIVITY, 0.0
        still = self.h(_USUAL_RISE)
        if stated and stated > still:
            self._forced = stated - still
        elif stated:
            self._natural *= stated / still
            self._emissivity *= stated / still

    def h(self, rise: float) -> float:
        convection, radiation = self._coefficients(np.full_like(self._natural, self._start + rise))
        return float(np.mean(convection + radiation))

    def losses(self, kelvin: Array, time: float) -> tuple[Array, Array]:
        """Of each ring: its conductance to the room, and the heat that it loses."""
        drive, truth = self._drive, self._truth
        convection, radiation = self._coefficients(kelvin)
        if truth.draught and time >= truth.draught_from:
            convection = convection + truth.draught * (convection + radiation)
        flux = convection * (kelvin - drive.ambient) + radiation * (kelvin - drive.surroundings)
        # Vapour pressure grows by 5.5 % a kelvin, until the skin has dried.
        latent = self._damp * np.expm1(0.055 * np.minimum(kelvin - self._start, 25))
        return self._area * (convection + radiation), self._area * (flux + latent)

    def _coefficients(self, kelvin: Array) -> tuple[Array, Array]:
        air, walls = self._drive.ambient, self._drive.surroundings
        convection = self._forced + self._natural * (np.abs(kelvin - air) + 0.1) ** 0.25
        return convection, self._emissivity * STEFAN_BOLTZMANN * (kelvin**2 + walls**2) * (kelvin + walls)
