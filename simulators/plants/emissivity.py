"""One of two like blocks of wood with a heating foil between them."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Fraction, Quantity
from ...analysis.methods.emissivity.settings import CONTACT, PYROMETER, SIDES, EmissivityKnown, Wood
from ..imperfections import Imperfection
from ..plant import Drive, Plant
from .foil import FoilTruth, foil_capacity
from .mesh_line import Line
from .wood_faces import Faces

_Conductivity = Annotated[float, Quantity("W/m/K", ge=1e-3, le=1e3)]
_HeatTransfer = Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)]
_USUAL_HUMIDITY = 0.65
_FOIL_JOINTS = 200.0, 1000.0  # W/m²K
_MISPLACED = 0.15e-3


class EmissivityTruth(FoilTruth):
    """A lateral property that is not stated here is the run's known one."""

    emissivity: Fraction = 0.96
    k: _Conductivity = 0.22
    specific_heat: Annotated[float, Quantity("J/kg/K", ge=10, le=1e5)] = 1700.0
    h: _HeatTransfer = 19.0
    k_length: _Conductivity | None = None
    k_width: _Conductivity | None = None
    h_length: _HeatTransfer | None = None
    h_width: _HeatTransfer | None = None


class EmissivityPlant(Plant):
    """A quarter of the block on a 3-D mesh. Each mode is advanced exactly, under the faces' last losses."""

    truth_model = EmissivityTruth
    max_step = 5.0
    mesh = (48, 20)
    """Intervals through the thickness, and along each half of the face."""
    coarse_mesh = (20, 7)
    """The same, where every node of the faces must be followed."""

    def __init__(self, specimen: Wood, known: EmissivityKnown, truth: EmissivityTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth, imperfections = truth, drive.imperfections
        rho_cp, self._foil_area = truth.specific_heat * specimen.density, 2 * specimen.length * specimen.width
        depths = {"foil": 0.0, CONTACT: specimen.thickness, PYROMETER: specimen.thickness}
        depths |= {name: self._placed(name, depth, specimen) for name, depth in known.thermocouples.items()}
        foil = foil_capacity(truth, known, imperfections)
        self._joint_resistance = 0.0
        if Imperfection.CONTACT in imperfections:
            self._joint_resistance = 1 / imperfections.of_specimen("joint").uniform(*_FOIL_JOINTS)
        linear = Imperfection.MOISTURE not in imperfections and Imperfection.CONVECTION not in imperfections
        mesh = self.mesh if linear else self.coarse_mesh
        nodes = _nodes(specimen.thickness, mesh[0], list(depths.values()))
        k_length, k_width, h_length, h_width = (getattr(truth, key) or getattr(known, key) for key in SIDES)
        half = np.sin(np.linspace(0, 1.3, mesh[1] + 1)) / np.sin(1.3) / 2  # finest at the side faces
        through = Line(nodes, truth.k, truth.h, rho_cp, foil / 2 / rho_cp)
        length = Line(half * specimen.length, k_length, h_length, rho_cp)
        width = Line(half * specimen.width, k_width, h_width, rho_cp)
        self.faces = None
        if not linear:
            humidity = known.humidity or _USUAL_HUMIDITY
            self.faces = Faces(
                (through, length, width), rho_cp, truth.emissivity, specimen.density, humidity, drive
            )
        # Each mode is held as what it adds on the axis, where the sensors are. Indexed [through, sideways].
        on_axis = np.outer(length.uniform * length.shapes[0], width.uniform * width.shapes[0]).ravel()
        self._rates = np.add.outer(through.rates, np.add.outer(length.rates, width.rates).ravel())
        self._per_watt = np.outer(through.shapes[0], on_axis) / self._rates / (self._foil_area * rho_cp)
        self._per_kelvin = np.outer(through.uniform, on_axis)
        self._probes = through.shapes[[np.abs(nodes - depth).argmin() for depth in depths.values()]]
        self._origin = self._warmest_rear = drive.ambient
        self._amplitudes = np.zeros_like(self._rates)
        self._decay = (0.0, self._rates)
        self._temperatures = dict.fromkeys(depths, drive.ambient)

    def _placed(self, name: str, depth: float, specimen: Wood) -> float:
        """Where a thermocouple really lies."""
        if Imperfection.CONTACT not in self.drive.imperfections:
            return depth
        error = self.drive.imperfections.of_specimen(f"place of {name}").normal(0, _MISPLACED)
        return min(max(depth + error, 0.0), specimen.thickness)

    def step(self, dt: float) -> None:
        if dt != self._decay[0]:
            self._decay = (dt, np.exp(-np.minimum(self._rates * dt, 50)))
        steady = self._per_watt * self.drive.power + self._per_kelvin * (self.drive.ambient - self._origin)
        if self.faces:
            steady -= self.faces.step(dt, self._amplitudes) / self._rates
        self._amplitudes = steady + (self._amplitudes - steady) * self._decay[1]
        kelvin = self._probes @ self._amplitudes.sum(axis=1) + self._origin
        self._temperatures = dict(zip(self._temperatures, kelvin.tolist(), strict=True))
        self._temperatures["foil"] += self._joint_resistance * self.drive.power / self._foil_area
        self._warmest_rear = max(self._warmest_rear, self._temperatures[PYROMETER])

    def temperature(self, channel: str) -> float | None:
        return self._temperatures.get(channel)

    def emissivity(self, channel: str) -> float:
        return self._truth.emissivity

    def truth(self) -> Mapping[str, float | Array]:
        truth = self._truth
        return {
            "emissivity": truth.emissivity,
            "k": truth.k,
            "h": self.faces.rear_h(self._warmest_rear) if self.faces else truth.h,
            "specific_heat": truth.specific_heat,
            "emissivity_contact": truth.emissivity,
        }


def _nodes(thickness: float, intervals: int, depths: list[float]) -> Array:
    """Finest at the foil, and with a node at each sensor."""
    regular = np.linspace(0, 1, intervals + 1) ** 1.5
    wanted = np.unique(np.round(np.array(depths) / thickness, 5))
    apart = np.abs(regular[:, None] - wanted).min(axis=1) > np.gradient(regular) / 4
    return np.asarray(np.union1d(regular[apart], wanted) * thickness)
