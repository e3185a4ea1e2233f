"""The heat that two square plates, back to back, lose to the room."""

import math

from ...analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ...analysis.methods.convection import natural_convection
from ...analysis.methods.partition.settings import PartitionKnown, Plates
from ..imperfections import Imperfection, Imperfections

_LEADS = 0.5e-3, 2e-3  # W/K


class PlateLosses:
    """Plate 0 is the back one, which faces down where they lie flat. Fluxes are for the area of one face."""

    def __init__(
        self, specimen: Plates, known: PartitionKnown, h: float, imperfections: Imperfections
    ) -> None:
        self.h = h
        """The convection, unless it is natural."""
        self.factor = 1.0
        """Scales the convection, as a draught does."""
        self._emissivities = specimen.back_emissivity, specimen.front_emissivity
        self._side, self._flat = math.sqrt(specimen.area), known.orientation == "horizontal"
        self._natural = Imperfection.CONVECTION in imperfections
        self._errors = [1.0, 1.0]
        if self._natural:
            common, uneven = imperfections.of_rig("convection").normal(0, [0.1, 0.08 if self._flat else 0.01])
            self._errors = [math.exp(common + uneven), math.exp(common - uneven)]
        self._rim = self._leads = 0.0
        if Imperfection.STRAY_LOSSES in imperfections:
            self._rim = 4 * specimen.thickness / self._side
            self._leads = imperfections.of_rig("leads").uniform(*_LEADS) / specimen.area

    @property
    def ideal(self) -> bool:
        return not (self._natural or self._rim)

    @property
    def leads(self) -> float:
        """From the foil, for each kelvin."""
        return self._leads * self.factor

    def of_plate(self, plate: int, kelvin: float, air: float, walls: float) -> float:
        face = rim = self.h
        if self._natural:
            face = rim = natural_convection("side", self._side, kelvin, air)
            if self._flat:
                face = natural_convection("top" if plate else "bottom", self._side / 4, kelvin, air)
        convected = (face + self._rim * rim) * self._errors[plate] * self.factor * (kelvin - air)
        # Both rims are bare, like the back plate's face.
        return convected + self.radiated(plate, kelvin, walls) + self._rim * self.radiated(0, kelvin, walls)

    def radiated(self, plate: int, kelvin: float, walls: float) -> float:
        """By its face."""
        return self._emissivities[plate] * STEFAN_BOLTZMANN * (kelvin**4 - walls**4)
