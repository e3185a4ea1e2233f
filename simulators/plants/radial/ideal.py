"""An ideal tube: even, endless and linear."""

import math
from typing import Any

import numpy as np

from ....analysis.inputs.measurements import Array
from ...plant import Drive
from .truth import DEFAULT_H, SHORTEST_LENGTH, RadialTruth

_CELLS = 64


class IdealTube:
    """A chain of heat capacities: the resistor, then the wall's cells from the bore outwards.

    It is linear, so it is advanced exactly, mode by mode, whatever the step.
    """

    def __init__(self, specimen: Any, known: Any, truth: RadialTruth, drive: Drive) -> None:
        self._drive = drive
        self.h = float(truth.h or known.h or DEFAULT_H)
        outer = specimen.outer_diameter / 2
        capacities, halves = _wall(outer - specimen.wall_thickness, outer, truth)
        gap, film = 1 / truth.heater_coupling, 1 / (self.h * 2 * math.pi * outer * SHORTEST_LENGTH)
        # Resistances from each node to the next; the last one leads to the air.
        links = np.concatenate([[gap + halves[0]], halves[1:-1:2] + halves[2::2], [halves[-1] + film]])
        self._rates, shapes = _modes(np.concatenate([[truth.heater_capacity], capacities]), 1 / links)
        self._per_watt = shapes[0] / self._rates
        self._per_kelvin = shapes[-1] / links[-1] / self._rates
        self._probes = np.array([shapes[0], shapes[1], shapes[-1]])
        self._gap_share, self._film_share = gap / links[0], film / links[-1]
        self._origin = drive.ambient
        self._amplitudes = np.zeros_like(self._rates)
        self.temperatures = dict.fromkeys(("resistor", "inner", "surface"), drive.ambient)

    def step(self, dt: float) -> None:
        air = self._drive.ambient
        steady = self._per_watt * self._drive.power + self._per_kelvin * (air - self._origin)
        self._amplitudes = steady + (self._amplitudes - steady) * np.exp(self._rates * -dt)
        resistor, first, last = (self._probes @ self._amplitudes + self._origin).tolist()
        self.temperatures = {
            "resistor": resistor,
            "inner": resistor + (first - resistor) * self._gap_share,
            "surface": air + (last - air) * self._film_share,
        }


def _wall(inner: float, outer: float, truth: RadialTruth) -> tuple[Array, Array]:
    """The capacity of each cell and the resistance of each half cell. Cells are finest at the two faces."""
    spacing = (1 - np.cos(np.linspace(0, math.pi, 2 * _CELLS + 1))) / 2
    radii = inner * (outer / inner) ** spacing
    capacities = truth.rho_cp * math.pi * SHORTEST_LENGTH * np.diff(radii[::2] ** 2)
    return capacities, np.diff(np.log(radii)) / (2 * math.pi * truth.k * SHORTEST_LENGTH)


def _modes(capacities: Array, conductances: Array) -> tuple[Array, Array]:
    """The decay rates of the chain, and its mode shapes indexed [node, mode]."""
    drops = np.eye(len(capacities)) - np.eye(len(capacities), k=1)
    scale = 1 / np.sqrt(capacities)
    # The rates span many decades. Their square roots, as singular values, keep the slow ones accurate.
    _, roots, vectors = np.linalg.svd(np.sqrt(conductances)[:, None] * drops * scale)
    return roots**2, scale[:, None] * vectors.T
