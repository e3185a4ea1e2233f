"""The lumped heat balance of one plate, with and without linearised radiation."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import exprel

from ...imaging.radiometry import STEFAN_BOLTZMANN
from ...inputs.measurements import Array

_DEGREE = 40  # resolves a run of 100 time constants to a part in a million
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_INTEGRAL = chebyshev.chebvander(_NODES, _DEGREE + 1) @ chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1, scl=0.5)
_MAX_NEWTON_STEPS = 30


@dataclass(frozen=True)
class Share:
    """The fraction d·exp(−b·t) + c of the heater's flux that a plate receives."""

    c: float
    d: float
    b: float

    def at(self, time: Array) -> Array:
        return self.d * np.exp(-self.b * time) + self.c

    def rest(self) -> "Share":
        """What is left for the other plate."""
        return Share(1 - self.c, -self.d, self.b)


@dataclass(frozen=True)
class Plate:
    """A plate under its share of the heater's `flux`. Its `capacity` is ρ·cp times the thickness."""

    capacity: float
    h: float
    emissivity: float
    ambient: float
    flux: float
    share: Share

    def h_total(self, rise: Array | float = 0.0) -> Array | float:
        """The slope of the whole loss against temperature."""
        return self.h + 4 * self.emissivity * STEFAN_BOLTZMANN * (self.ambient + rise) ** 3


def radiated(rise: Array, emissivity: float, ambient: float) -> Array:
    """The net flux that a grey surface radiates to its surroundings."""
    return emissivity * STEFAN_BOLTZMANN * ((ambient + rise) ** 4 - ambient**4)


def linear_rise(plate: Plate, time: Array) -> Array:
    """The closed form of the paper's Eq. 14, written so that it holds where b meets the plate's own rate."""
    time = np.maximum(time, 0)
    share, rate = plate.share, float(plate.h_total()) / plate.capacity
    lasting = share.c * exprel(-rate * time)
    passing = share.d * np.exp(-min(rate, share.b) * time) * exprel(-abs(rate - share.b) * time)
    return np.asarray(plate.flux / plate.capacity * time * (lasting + passing))


class Collocation:
    """Solves the paper's Eq. 9 for a fixed set of times, as one Chebyshev polynomial in √t.

    Unlike an adaptive integrator's, the answer is smooth in the parameters, which a fit needs.
    """

    def __init__(self, time: Array) -> None:
        time = np.maximum(time, 0)
        end = float(time.max(initial=0)) or 1.0
        root = (_NODES + 1) / 2
        self._nodes = end * root**2
        self._integral = _INTEGRAL * (2 * end * root)
        self._to_times = chebyshev.chebvander(2 * np.sqrt(time / end) - 1, _DEGREE) @ _TO_COEFFICIENTS

    def rise(self, plate: Plate) -> Array:
        received = plate.flux * plate.share.at(self._nodes)
        integral = self._integral / plate.capacity
        rise = linear_rise(plate, self._nodes)
        for _ in range(_MAX_NEWTON_STEPS):
            rise = np.maximum(rise, -plate.ambient)  # a trial share may be negative
            gained = received - plate.h * rise - radiated(rise, plate.emissivity, plate.ambient)
            slope = np.eye(len(rise)) + integral * plate.h_total(rise)
            step = np.linalg.solve(slope, integral @ gained - rise)
            rise = rise + step
            if np.abs(step).max() < 1e-5:  # the error left is of the order of its square
                break
        return np.asarray(self._to_times @ rise)
