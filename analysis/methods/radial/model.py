"""Radial conduction through a tube's wall, from a given inner temperature to convection outside.

In x = ln(r/r_in) / ln(r_out/r_in) the equation has constant conductance and the steady profile is a line.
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
    rho_cp: float
    h: float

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

    @cached_property
    def _modes(self) -> tuple[Array, Array, Array]:
        """Each mode's rate, and its steady share in the surface's rise: from inside, and from the air."""
        nodes, weights, stiffness = _lobatto()
        radii = self.inner_radius * np.exp(self.log_ratio * nodes[1:])
        scale = 1 / (radii * self.log_ratio * np.sqrt(weights[1:] * self.rho_cp / self.k))
        conductance = stiffness[1:, 1:].copy()
        conductance[-1, -1] += self.biot
        rates, vectors = np.linalg.eigh(conductance * np.outer(scale, scale))
        shapes = scale[:, None] * vectors
        seen = shapes[-1] / rates
        return rates, -seen * (stiffness[0, 1:] @ shapes), seen * self.biot * shapes[-1]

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


@cache
def _lobatto() -> tuple[Array, Array, Array]:
    """Nodes on [0, 1], quadrature weights, and the stiffness matrix."""
    legendre = Legendre.basis(_DEGREE, domain=[0, 1])
    nodes = np.concatenate([[0], np.real(legendre.deriv().roots()), [1]])
    values = legendre(nodes)
    weights = 1 / (_DEGREE * (_DEGREE + 1) * values**2)
    derivative = np.outer(values, 1 / values) / (nodes[:, None] - nodes + np.eye(len(nodes)))
    derivative -= np.diag(derivative.sum(axis=1))
    return nodes, weights, derivative.T @ (weights[:, None] * derivative)
