"""Two thin plates with a heating foil between them."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from ...analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Quantity
from ...analysis.methods.partition.readings import LEVELS
from ...analysis.methods.partition.settings import PartitionKnown, Plates
from ..imperfections import Imperfection
from ..plant import Drive, Plant
from .foil import FoilTruth, foil_capacity
from .plate_losses import PlateLosses

_DEFAULT_H, _DEFAULT_RHO_CP = 12.32, 2.45e6
_USUAL_FLUX = 1031.0
_SHORTEST_TIME_CONSTANT = 0.1
_DRY_JOINT, _GREASED_JOINT = 200.0, 3000.0  # W/m²K


class PartitionTruth(FoilTruth):
    """With the imperfection `contact`, the joints set the share in place of `c`, `d` and `b`."""

    c: Annotated[float, Quantity("", gt=0, le=1)] = 0.405
    d: Annotated[float, Quantity("", ge=-1, le=1)] = 0.112
    b: Annotated[float, Quantity("1/s", gt=0, le=1)] = 0.0021
    h: Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)] | None = None
    """Without it, the run's `known.h`, or else 12.32 W/m²K, or still air's under imperfect `convection`."""
    rho_cp: Annotated[float, Quantity("J/m^3/K", ge=1e4, le=1e8)] | None = None
    """Without it, the run's `known.rho_cp`, or else aluminium's."""


class PartitionPlant(Plant):
    """Each plate is one heat capacity, advanced by the midpoint rule. With joints, the foil is a third."""

    truth_model = PartitionTruth

    def __init__(self, specimen: Plates, known: PartitionKnown, truth: PartitionTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        if not 0 <= truth.c + truth.d <= 1:
            raise InputError(
                "d: the share begins at c + d, which must lie between 0 and 1; change one of them"
            )
        self._specimen, self._truth, self._room = specimen, truth, drive.ambient
        h, imperfections = truth.h or known.h, drive.imperfections
        self.losses = PlateLosses(specimen, known, float(h or _DEFAULT_H), imperfections)
        self._rho_cp = float(truth.rho_cp or known.rho_cp or _DEFAULT_RHO_CP)
        self._capacity = self._rho_cp * specimen.thickness
        self._foil_capacity = foil_capacity(truth, known, imperfections)
        self._joints: list[float] = []
        if Imperfection.CONTACT in imperfections:
            random = imperfections.of_specimen("joints")
            self._joints = np.exp(random.uniform(math.log(_DRY_JOINT), math.log(_GREASED_JOINT), 2)).tolist()
        self._flux = known.power / specimen.area if known.power else _USUAL_FLUX
        if not self.losses.ideal and (h or Imperfection.CONVECTION not in imperfections):
            for _ in range(5):
                self.losses.factor *= (h or _DEFAULT_H) / self._steady_state()["h"]
        time_constant = self._capacity / (float(h or _DEFAULT_H) + 4 * STEFAN_BOLTZMANN * drive.ambient**3)
        if time_constant < _SHORTEST_TIME_CONSTANT:
            raise InputError("rho_cp: the plates would settle in under 0.1 s; raise it, or their thickness")
        self.max_step = min(1.0, time_constant / 50)
        self._plates = [drive.ambient] * 2
        self._foil = drive.ambient
        self._heated = 0.0

    def step(self, dt: float) -> None:
        flux = self.drive.power / self._specimen.area
        self._flux = flux or self._flux
        if self._joints:
            self._step_joined(flux, dt)
        else:
            truth = self._truth
            share = truth.c + truth.d * math.exp(-truth.b * (self._heated + dt / 2))
            self._plates = [self._advance(0, share * flux, dt), self._advance(1, (1 - share) * flux, dt)]
        self._heated = self._heated + dt if flux else 0.0

    def _advance(self, plate: int, flux: float, dt: float) -> float:
        air, walls, capacity = self.drive.ambient, self.drive.surroundings, self._capacity

        def warming(kelvin: float) -> float:
            loss = self.losses.of_plate(plate, kelvin, air, walls) + self.losses.leads / 2 * (kelvin - air)
            return (flux - loss) / (capacity + self._foil_capacity / 2)

        kelvin = self._plates[plate]
        return kelvin + dt * warming(kelvin + dt / 2 * warming(kelvin))

    def _step_joined(self, flux: float, dt: float) -> None:
        air, walls = self.drive.ambient, self.drive.surroundings
        now = self._plates
        for span in dt / 2, dt:
            lost = [self.losses.of_plate(plate, kelvin, air, walls) for plate, kelvin in enumerate(now)]
            alone = [
                kelvin - span * loss / self._capacity for kelvin, loss in zip(self._plates, lost, strict=True)
            ]
            # The joints settle within a step, so they are taken at its end.
            links = [1 / (1 / joint + span / self._capacity) for joint in self._joints]
            stored, leads = self._foil_capacity / span, self.losses.leads
            foil = (flux + stored * self._foil + leads * air + links[0] * alone[0] + links[1] * alone[1]) / (
                stored + leads + sum(links)
            )
            now = [
                kelvin + span * link * (foil - kelvin) / self._capacity
                for kelvin, link in zip(alone, links, strict=True)
            ]
        self._plates, self._foil = now, foil

    def _steady_state(self) -> dict[str, float]:
        """`c` and `h` under the last flux, with the rim's and the leads' losses counted in `h`."""
        losses, room, flux = self.losses, self._room, self._flux
        rises = [1.0, 1.0]
        for _ in range(40):
            films = [losses.of_plate(n, room + rise, room, room) / rise for n, rise in enumerate(rises)]
            if self._joints:
                paths = [1 / (1 / joint + 1 / film) for joint, film in zip(self._joints, films, strict=True)]
                foil = flux / (sum(paths) + losses.leads)
                found = [foil * path / film for path, film in zip(paths, films, strict=True)]
                share = foil * (paths[0] + losses.leads / 2) / flux
            else:
                share = self._truth.c
                found = [
                    s * flux / (film + losses.leads / 2)
                    for s, film in zip((share, 1 - share), films, strict=True)
                ]
            rises = [max(math.sqrt(old * new), 1e-6) for old, new in zip(rises, found, strict=True)]
        radiated = sum(losses.radiated(n, room + rise, room) for n, rise in enumerate(rises))
        return {"c": share, "h": (flux - radiated) / sum(rises)}

    def temperature(self, channel: str) -> float | None:
        if channel.startswith("back"):
            return self._plates[0]
        return self._plates[1] if channel.startswith(("front", LEVELS, "surface")) else None

    def emissivity(self, channel: str) -> float:
        return (
            self._specimen.back_emissivity if channel.startswith("back") else self._specimen.front_emissivity
        )

    def truth(self) -> Mapping[str, float | Array]:
        if self._joints:
            return {**self._steady_state(), "rho_cp": self._rho_cp}
        truth, h = self._truth, self.losses.h if self.losses.ideal else self._steady_state()["h"]
        return {"c": truth.c, "d": truth.d, "b": truth.b, "h": h, "rho_cp": self._rho_cp}
