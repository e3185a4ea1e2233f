"""A fin: conduction along a bar that loses heat from its side, with the temperature given at its near end.

The profile is a polynomial, by Galerkin's method, whose modes are stepped exactly over uneven times.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ...inputs.measurements import Array
from ..lags import ramped_lags

_DEGREE = 20
_ROOTS, _WEIGHTS = legendre.leggauss(2 * _DEGREE)
POINTS = (_ROOTS + 1) / 2
"""Where a starting profile is given, as shares of the span."""


@dataclass(frozen=True)
class Fin:
    span: float
    alpha: float
    side_loss: float
    """The rate at which the side alone would cool it, in 1/s."""
    biot: float
    """Of the far end, over the span. A large one holds that end at the temperature of its sink."""

    def temperatures(
        self, places: Array, time: Array, near: Array, sink: Array, air: Array, start: Array
    ) -> Array:
        """Indexed [place, time], with `places` as shares of the span. `air` is indexed [point, time]."""
        eigenvalues, vectors, at_points, mean, at_end = _modes(self.biot)
        conduction = self.alpha / self.span**2
        rates = conduction * eigenvalues + self.side_loss
        # Each amplitude holds its share of the near end's temperature, which spares differentiating that.
        drive = (
            np.outer(conduction * eigenvalues * mean, near)
            + self.side_loss * (_WEIGHTS / 2 * at_points.T) @ air
        )
        drive += np.outer(conduction * self.biot * at_end, sink - near)
        first = (_WEIGHTS / 2 * start) @ at_points
        settled = drive / rates[:, None] - first[:, None]
        amplitudes = ramped_lags(time, settled, rates) + first[:, None] - np.outer(mean, near)
        return np.asarray(near + _basis(places) @ vectors @ amplitudes)


def _basis(places: Array) -> Array:
    """Polynomials that vanish at the near end, indexed [place, degree]."""
    values = legendre.legvander(2 * places - 1, _DEGREE)
    return np.asarray(values[:, 1:] + values[:, :-1])


@cache
def _matrices() -> tuple[Array, Array]:
    """The inverse root of the mass matrix, and the stiffness matrix."""
    basis = _basis(POINTS)
    derivative = 2 * legendre.legvander(_ROOTS, _DEGREE - 1) @ legendre.legder(np.eye(_DEGREE + 1))
    slopes = derivative[:, 1:] + derivative[:, :-1]
    mass, stiffness = (part.T @ (_WEIGHTS[:, None] / 2 * part) for part in (basis, slopes))
    return np.linalg.inv(np.linalg.cholesky(mass)), stiffness


@lru_cache(maxsize=8)
def _modes(biot: float) -> tuple[Array, Array, Array, Array, Array]:
    """The eigenvalues and vectors, and each mode's values at the points, mean, and value at the far end."""
    (root, stiffness), end = _matrices(), _basis(np.ones(1))[0]
    eigenvalues, rotation = np.linalg.eigh(root @ (stiffness + biot * np.outer(end, end)) @ root.T)
    vectors = root.T @ rotation
    at_points = _basis(POINTS) @ vectors
    return eigenvalues, vectors, at_points, _WEIGHTS / 2 @ at_points, end @ vectors
