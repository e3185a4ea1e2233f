"""A tube as it really is: finite volumes in radius and height, round a cavity with a resistor in it."""

import math
from typing import Any

import numpy as np

from ....analysis.inputs.measurements import Array
from ...imperfections import Imperfection
from ...plant import Drive
from .surroundings import Cavity, OuterFace, drawn
from .truth import SHORTEST_LENGTH, RadialTruth

_RINGS, _LAYERS = 11, 9
_USUAL_LENGTH = 2.3
"""In diameters."""
_THROUGH_CUT_ENDS = 0.25
"""The share of the end loss that leaves the wall itself. The rest leaves the cavity's air."""
_STAGE = 1 - math.sqrt(0.5)
"""Of the two-stage implicit Runge-Kutta scheme that is of second order and damps every fast mode."""


class ImperfectTube:
    """Its nodes are the wall's, ring by ring from the bottom, then the resistor and the cavity's air."""

    def __init__(self, specimen: Any, known: Any, truth: RadialTruth, drive: Drive) -> None:
        self._drive, self._start, self._time = drive, drive.ambient, 0.0
        flaws, outer = drive.imperfections, specimen.outer_diameter / 2
        inner = outer - specimen.wall_thickness
        length = specimen.length or max(SHORTEST_LENGTH, _USUAL_LENGTH * 2 * outer)
        self.heights = (np.arange(_RINGS) + 0.5) / _RINGS - 0.5
        """Of each ring above the middle, in lengths of the tube."""
        self._cavity = Cavity(inner, length, self.heights, known, truth, flaws)
        self._outside = OuterFace(specimen, length, self.heights, known, truth, drive)
        grading = drawn(flaws, Imperfection.UNEVEN_MATERIAL, 0.1, 0.4, truth.grading, of_rig=False)
        self._contact = drawn(flaws, Imperfection.CONTACT, 0.0005, 0.003, truth.inner_contact)
        self._k_slope = 0.002 * (Imperfection.TEMPERATURE_DEPENDENCE in flaws)
        anisotropy = 1 + drawn(flaws, Imperfection.UNEVEN_MATERIAL, 0.0, 1.0, of_rig=False)

        nodes = np.arange(_RINGS * _LAYERS).reshape(_RINGS, _LAYERS)
        capacities, across, along, sections = _ring(inner, outer, length / _RINGS, grading, truth)
        self._capacities = np.append(np.tile(capacities, _RINGS), [truth.heater_capacity, 0.1])
        self._first = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
        self._second = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
        self._links = np.concatenate([np.tile(across, _RINGS), np.tile(anisotropy * along, _RINGS - 1)])
        self._face, self._inside = nodes[:, -1], np.append(nodes[:, 0], nodes.size + np.arange(2))
        self._inside_block = np.ix_(self._inside, self._inside)
        self._to_room = np.zeros_like(self._capacities)
        end_loss = drawn(flaws, Imperfection.STRAY_LOSSES, 0.02, 0.04, truth.end_loss)
        self._to_room[nodes[[0, -1]]] = _THROUGH_CUT_ENDS * end_loss / 2 * sections / sections.sum()
        self._to_room[-1] = (1 - _THROUGH_CUT_ENDS) * end_loss
        self._kelvin = np.full_like(self._capacities, drive.ambient)
        self._hottest = -math.inf
        self._observe(0.0)

    def step(self, dt: float) -> None:
        from scipy.linalg.lapack import dposv, dpotrs

        kelvin, drive = self._kelvin, self._drive
        inside = self._cavity.conductances(kelvin[self._inside])
        conductances = self._wall_conductances()
        conductances[self._inside_block] = inside
        diagonal = conductances.reshape(-1)[:: len(kelvin) + 1]
        diagonal[:] = self._to_room - conductances.sum(axis=1)
        heat = self._to_room * drive.ambient - conductances @ kelvin
        heat[-2] += drive.power
        film, lost = self._outside.losses(self.face, self._time)
        diagonal[self._face] += film
        heat[self._face] -= lost

        system = conductances * (_STAGE * dt)
        system.reshape(-1)[:: len(kelvin) + 1] += self._capacities
        factor, first, _ = dposv(system.T, heat, overwrite_a=True)
        second, _ = dpotrs(factor, heat - (1 - _STAGE) * dt * (conductances @ first))
        kelvin += dt * ((1 - _STAGE) * first + _STAGE * second)
        self._time += dt
        around = kelvin[self._inside]
        self._observe(inside[_RINGS // 2] @ (around[_RINGS // 2] - around) / self._cavity.ring_area)

    def _wall_conductances(self) -> Array:
        """Between each two nodes, with a minus sign."""
        rises = (self._kelvin[self._first] + self._kelvin[self._second]) / 2 - self._start
        links = self._links * (1 + self._k_slope * np.minimum(rises, 200))
        matrix = np.zeros((len(self._kelvin),) * 2)
        matrix[self._first, self._second] = matrix[self._second, self._first] = -links
        return matrix

    def _observe(self, flux: float) -> None:
        """`flux` enters the bore at its middle."""
        self.face = self._kelvin[self._face]
        bore, surface = self._kelvin[self._inside[_RINGS // 2]], self.face[_RINGS // 2]
        self.temperatures = {
            "resistor": float(self._kelvin[-2]),
            "inner": float(bore + self._contact * flux),
            "surface": float(surface),
            "whole": float(self.face.mean()),
        }
        self._hottest = max(self._hottest, float(surface))

    @property
    def h(self) -> float:
        """Of convection and radiation over the whole length, at the highest temperature so far."""
        return self._outside.h(self._hottest - self._start)


def _ring(
    inner: float, outer: float, height: float, grading: float, truth: RadialTruth
) -> tuple[Array, Array, Array, Array]:
    """By node, from bore to face: capacity, conductance to the next and to the ring above, and section."""
    even = np.linspace(0, 1, _LAYERS)
    depths = 0.6 * even + 0.4 * even**2  # finest at the bore, where the heat arrives abruptly
    radii, middles = inner + (outer - inner) * depths, (depths[:-1] + depths[1:]) / 2
    edges = np.concatenate([[0], middles, [1]])
    sections = math.pi * np.diff((inner + (outer - inner) * edges) ** 2)
    in_cell, in_link = (1 + grading * (x - 0.5) for x in ((edges[:-1] + edges[1:]) / 2, middles))
    resistances = np.diff(np.log(radii)) / in_link
    k = truth.k * resistances.sum() / math.log(outer / inner)
    rho_cp = truth.rho_cp * sections.sum() / (sections @ in_cell)
    across = 2 * math.pi * height * k / resistances
    return rho_cp * in_cell * sections * height, across, k * in_cell * sections / height, sections
