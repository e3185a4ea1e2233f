"""Radial conduction through a tube's wall, from a given inner temperature or flux to convection outside.

In x = ln(r/r_in) / ln(r_out/r_in) an even wall has constant conductance and its steady profile is a line.
Collocation at Gauss-Lobatto points then needs a dozen unknowns, whose modes are stepped exactly.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Legendre

from ...inputs.measurements import Array
from ..lags import ramped_lags

_DEGREE = 12


@dataclass(frozen=True)
class Excitation:
    """The rise of the inner face, and of the air, above the wall's uniform start. Linear between samples."""

    time: Array
    inner: Array
    air: Array | None = None
    lag: float = 0.0
    """The time constant of the sensor that read `inner`."""


@dataclass(frozen=True)
class Wall:
    inner_radius: float
    outer_radius: float
    k: float
    """The series mean."""
    rho_cp: float
    """The volume mean."""
    h: float
    grading: float = 0.0
    axial_loss: float = 0.0
    """The heat that each volume loses along the tube is this (in 1/m²) times k times its rise."""
    contact: float = 0.0
    """The resistance between the bore and its sensor."""

    @property
    def log_ratio(self) -> float:
        return math.log(self.outer_radius / self.inner_radius)

    @property
    def biot(self) -> float:
        """The wall's resistance over the film's. The surface settles at 1 / (1 + biot) of the inner rise."""
        return self.h * self.outer_radius * self.log_ratio / self.k

    @property
    def response_time(self) -> float:
        """The time constant of the slowest mode."""
        return float(1 / self._modes[0][0])

    def _system(self) -> tuple[Array, Array]:
        """The capacity of each node, and the conductances, in units of k / log_ratio for each radian."""
        nodes, weights, derivative = _lobatto()
        radii = self.inner_radius * np.exp(self.log_ratio * nodes)
        profile = 1 + self.grading * ((radii - radii[0]) / (radii[-1] - radii[0]) - 0.5)
        volumes, conductivity = weights * (radii * self.log_ratio) ** 2, profile * (weights @ (1 / profile))
        conductance = derivative.T @ ((weights * conductivity)[:, None] * derivative)
        conductance += np.diag(self.axial_loss * volumes * conductivity)
        conductance[-1, -1] += self.biot
        return self.rho_cp / self.k * volumes * profile * volumes.sum() / (volumes @ profile), conductance

    @property
    def _bore_resistance(self) -> float:
        """The wall's, for each area of the bore."""
        return self.inner_radius * self.log_ratio / self.k

    @cached_property
    def _modes(self) -> tuple[Array, Array, Array]:
        """Each mode's rate, and its steady share in the surface's rise: from inside, and from the air."""
        capacities, conductance = self._system()
        contact = self.contact / self._bore_resistance
        inlet = -conductance[0, 1:] / (1 + contact * conductance[0, 0])
        rates, shapes = _decays(
            capacities[1:], conductance[1:, 1:] + contact * np.outer(inlet, conductance[0, 1:])
        )
        seen = shapes[-1] / rates
        return rates, seen * (inlet @ shapes), seen * self.biot * shapes[-1]

    def under_flux(self, time: Array, flux: Array, air: Array) -> tuple[Array, Array]:
        """The rises of the bore and of the outer face, when `flux` enters the bore."""
        rates, shapes = _decays(*self._system())
        signals = (shapes[[0, -1]] / rates).T @ [self._bore_resistance * flux, self.biot * air]
        bore, face = shapes[[0, -1]] @ ramped_lags(time, signals, rates)
        return bore, face

    def surface(self, excitation: Excitation) -> Array:
        """The rise of the outer face at each time."""
        rates, from_inner, from_air = self._modes
        # The face is at reading + lag · d(reading)/dt, which each mode takes without differentiating.
        lead = from_inner * rates * excitation.lag
        signals = np.outer(from_inner - lead, excitation.inner)
        if excitation.air is not None:
            signals += np.outer(from_air, excitation.air)
        return np.asarray(
            ramped_lags(excitation.time, signals, rates).sum(axis=0) + lead.sum() * excitation.inner
        )

    def transmission(self, frequency: Array) -> tuple[Array, Array]:
        """The share of power that reaches the surface at each angular frequency: from inside, from air."""
        rates, from_inner, from_air = self._modes
        lags = 1 / (1 + 1j * np.outer(frequency, 1 / rates))
        return np.abs(lags @ from_inner) ** 2, np.abs(lags @ from_air) ** 2


def _decays(capacities: Array, conductance: Array) -> tuple[Array, Array]:
    """The rate of each mode, and the shapes indexed [node, mode]."""
    scale = 1 / np.sqrt(capacities)
    rates, vectors = np.linalg.eigh(conductance * np.outer(scale, scale))
    return rates, scale[:, None] * vectors


@cache
def _lobatto() -> tuple[Array, Array, Array]:
    """Nodes on [0, 1], quadrature weights, and the matrix that differentiates."""
    legendre = Legendre.basis(_DEGREE, domain=[0, 1])
    nodes = np.concatenate([[0], np.real(legendre.deriv().roots()), [1]])
    values = legendre(nodes)
    weights = 1 / (_DEGREE * (_DEGREE + 1) * values**2)
    derivative = np.outer(values, 1 / values) / (nodes[:, None] - nodes + np.eye(len(nodes)))
    derivative -= np.diag(derivative.sum(axis=1))
    return nodes, weights, derivative
