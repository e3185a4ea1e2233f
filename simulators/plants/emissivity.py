"""One of two like blocks of wood with a heating foil between them."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Fraction, Quantity, Settings
from ...analysis.methods.emissivity.settings import CONTACT, PYROMETER, SIDES, EmissivityKnown, Wood
from ..plant import Drive, Plant

_Conductivity = Annotated[float, Quantity("W/m/K", ge=1e-3, le=1e3)]
_HeatTransfer = Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)]


class EmissivityTruth(Settings):
    """A lateral property that is not stated here is the run's known one."""

    emissivity: Fraction = 0.96
    k: _Conductivity = 0.22
    specific_heat: Annotated[float, Quantity("J/kg/K", ge=10, le=1e5)] = 1700.0
    h: _HeatTransfer = 19.0
    k_length: _Conductivity | None = None
    k_width: _Conductivity | None = None
    h_length: _HeatTransfer | None = None
    h_width: _HeatTransfer | None = None


class _Line:
    """Finite differences along one axis, from a plane of symmetry to a cooled face, as modes."""

    def __init__(self, nodes: Array, k: float, h: float, rho_cp: float) -> None:
        gaps = np.diff(nodes)
        widths = (np.append(gaps, 0) + np.append(0, gaps)) / 2
        drops = np.diff(np.eye(len(nodes)), axis=0)
        stiffness = drops.T @ (drops * (k / gaps)[:, None])
        stiffness[-1, -1] += h
        # Numerov's weights for the heat capacity cancel the leading error of the differences.
        capacity = np.diag(widths) - drops.T @ (drops * gaps[:, None]) / 12
        whiten = np.linalg.inv(np.linalg.cholesky(capacity))
        self.rates, vectors = np.linalg.eigh(whiten @ stiffness @ whiten.T / rho_cp)
        self.shapes = whiten.T @ vectors
        """Indexed [node, mode]."""
        self.uniform = widths @ self.shapes
        """The modes of one kelvin everywhere."""


class EmissivityPlant(Plant):
    """A quarter of the block on a 3-D mesh. It is linear, so each mode is advanced exactly."""

    truth_model = EmissivityTruth
    max_step = 5.0
    mesh = (48, 20)
    """Intervals through the thickness, and along each half of the face."""

    def __init__(self, specimen: Wood, known: EmissivityKnown, truth: EmissivityTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth = truth
        rho_cp = truth.specific_heat * specimen.density
        depths = {
            "foil": 0.0,
            CONTACT: specimen.thickness,
            PYROMETER: specimen.thickness,
            **known.thermocouples,
        }
        nodes = _nodes(specimen.thickness, self.mesh[0], list(depths.values()))
        k_length, k_width, h_length, h_width = (getattr(truth, key) or getattr(known, key) for key in SIDES)
        half = np.sin(np.linspace(0, 1.3, self.mesh[1] + 1)) / np.sin(1.3) / 2  # finest at the side faces
        through = _Line(nodes, truth.k, truth.h, rho_cp)
        length = _Line(half * specimen.length, k_length, h_length, rho_cp)
        width = _Line(half * specimen.width, k_width, h_width, rho_cp)
        # Only the axis is ever read, so each mode is held as what it adds there. Indexed [through, sideways].
        on_axis = np.outer(length.uniform * length.shapes[0], width.uniform * width.shapes[0]).ravel()
        self._rates = np.add.outer(through.rates, np.add.outer(length.rates, width.rates).ravel())
        foil = 2 * specimen.length * specimen.width * rho_cp
        self._per_watt = np.outer(through.shapes[0], on_axis) / self._rates / foil
        self._per_kelvin = np.outer(through.uniform, on_axis)
        self._probes = through.shapes[[np.abs(nodes - depth).argmin() for depth in depths.values()]]
        self._origin = drive.ambient
        self._amplitudes = np.zeros_like(self._rates)
        self._decay = (0.0, self._rates)
        self._temperatures = dict.fromkeys(depths, drive.ambient)

    def step(self, dt: float) -> None:
        if dt != self._decay[0]:
            self._decay = (dt, np.exp(-np.minimum(self._rates * dt, 50)))
        steady = self._per_watt * self.drive.power + self._per_kelvin * (self.drive.ambient - self._origin)
        self._amplitudes = steady + (self._amplitudes - steady) * self._decay[1]
        kelvin = self._probes @ self._amplitudes.sum(axis=1) + self._origin
        self._temperatures = dict(zip(self._temperatures, kelvin.tolist(), strict=True))

    def temperature(self, channel: str) -> float | None:
        return self._temperatures.get(channel)

    def emissivity(self, channel: str) -> float:
        return self._truth.emissivity

    def truth(self) -> Mapping[str, float | Array]:
        names = ("emissivity", "k", "h", "specific_heat")
        return {name: getattr(self._truth, name) for name in names} | {
            "emissivity_contact": self._truth.emissivity
        }


def _nodes(thickness: float, intervals: int, depths: list[float]) -> Array:
    """Finest at the foil, and with a node at each sensor."""
    regular = np.linspace(0, 1, intervals + 1) ** 1.5
    wanted = np.unique(np.round(np.array(depths) / thickness, 5))
    apart = np.abs(regular[:, None] - wanted).min(axis=1) > np.gradient(regular) / 4
    return np.asarray(np.union1d(regular[apart], wanted) * thickness)
