"""Two thin plates with a heating foil between them."""

import math
from collections.abc import Mapping
from typing import Annotated

from ...analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Quantity, Settings
from ...analysis.methods.partition.readings import LEVELS
from ...analysis.methods.partition.settings import PartitionKnown, Plates
from ..plant import Drive, Plant

_DEFAULT_H, _DEFAULT_RHO_CP = 12.32, 2.45e6
_SHORTEST_TIME_CONSTANT = 0.1


class PartitionTruth(Settings):
    c: Annotated[float, Quantity("", gt=0, le=1)] = 0.405
    d: Annotated[float, Quantity("", ge=-1, le=1)] = 0.112
    b: Annotated[float, Quantity("1/s", gt=0, le=1)] = 0.0021
    h: Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)] | None = None
    """Without it, the run's `known.h`, or else 12.32 W/m²K."""
    rho_cp: Annotated[float, Quantity("J/m^3/K", ge=1e4, le=1e8)] | None = None
    """Without it, the run's `known.rho_cp`, or else aluminium's."""


class PartitionPlant(Plant):
    """Each plate is one heat capacity, advanced by the midpoint rule."""

    truth_model = PartitionTruth

    def __init__(self, specimen: Plates, known: PartitionKnown, truth: PartitionTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        if not 0 <= truth.c + truth.d <= 1:
            raise InputError(
                "d: the share begins at c + d, which must lie between 0 and 1; change one of them"
            )
        self._specimen, self._truth = specimen, truth
        self._h = float(truth.h or known.h or _DEFAULT_H)
        self._rho_cp = float(truth.rho_cp or known.rho_cp or _DEFAULT_RHO_CP)
        self._capacity = self._rho_cp * specimen.thickness
        time_constant = self._capacity / (self._h + 4 * STEFAN_BOLTZMANN * drive.ambient**3)
        if time_constant < _SHORTEST_TIME_CONSTANT:
            raise InputError("rho_cp: the plates would settle in under 0.1 s; raise it, or their thickness")
        self.max_step = min(1.0, time_constant / 50)
        self._back = self._front = drive.ambient
        self._heated = 0.0

    def step(self, dt: float) -> None:
        truth, specimen = self._truth, self._specimen
        flux = self.drive.power / specimen.area
        share = truth.c + truth.d * math.exp(-truth.b * (self._heated + dt / 2))
        self._back = self._advance(self._back, specimen.back_emissivity, share * flux, dt)
        self._front = self._advance(self._front, specimen.front_emissivity, (1 - share) * flux, dt)
        self._heated = self._heated + dt if flux else 0.0

    def _advance(self, kelvin: float, emissivity: float, flux: float, dt: float) -> float:
        air = self.drive.ambient

        def warming(kelvin: float) -> float:
            loss = self._h * (kelvin - air) + emissivity * STEFAN_BOLTZMANN * (kelvin**4 - air**4)
            return (flux - loss) / self._capacity

        return kelvin + dt * warming(kelvin + dt / 2 * warming(kelvin))

    def temperature(self, channel: str) -> float | None:
        if channel.startswith("back"):
            return self._back
        return self._front if channel.startswith(("front", LEVELS, "surface")) else None

    def emissivity(self, channel: str) -> float:
        return (
            self._specimen.back_emissivity if channel.startswith("back") else self._specimen.front_emissivity
        )

    def truth(self) -> Mapping[str, float | Array]:
        truth = self._truth
        return {"c": truth.c, "d": truth.d, "b": truth.b, "h": self._h, "rho_cp": self._rho_cp}
