"""The lumped heat balance of one plate, with and without linearised radiation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import exprel

from ...imaging.radiometry import STEFAN_BOLTZMANN
from ...inputs.measurements import Array
from ..lags import ramped_lags

_DEGREE = 40  # resolves a run of 100 time constants to a part in a million
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_INTEGRAL = chebyshev.chebvander(_NODES, _DEGREE + 1) @ chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1, scl=0.5)
_MAX_NEWTON_STEPS = 30
_STIRRED = 1.0  # K; below this rise, the room's own currents outweigh the plate's

Rise = TypeVar("Rise", float, Array)


@dataclass(frozen=True)
class Share:
    """The fraction d·exp(−b·t) + c of the heater's flux that a plate receives.

    For the first seconds, unequal joints give it an `excess` more, which fades at the rate `fading`.
    """

    c: float
    d: float
    b: float
    excess: float = 0.0
    fading: float = 1.0

    def at(self, time: Array) -> Array:
        return self.excess * np.exp(-self.fading * time) + self.d * np.exp(-self.b * time) + self.c

    def rest(self) -> "Share":
        """What is left for the other plate."""
        return Share(1 - self.c, -self.d, self.b, -self.excess, self.fading)


@dataclass(frozen=True)
class Plate:
    """A plate under its share of the heater's `flux`. Its `capacity` is ρ·cp times the thickness."""

    capacity: float
    h: float
    emissivity: float
    ambient: float
    flux: float
    share: Share
    exponent: float = 0.0
    """Convection goes as this power of the rise, and is `h` at the steady state."""

    @cached_property
    def steady_rise(self) -> float:
        received, rise = max(self.share.c, 1e-3) * self.flux, 0.0
        for _ in range(_MAX_NEWTON_STEPS):
            lost = self.h * rise + radiated(rise, self.emissivity, self.ambient)
            rise += (step := (received - lost) / (self.h + self.h_radiation(rise)))
            if abs(step) < 1e-6:
                break
        return rise

    def h_radiation(self, rise: Rise) -> Rise:
        """The slope of the radiated flux against temperature."""
        return 4 * self.emissivity * STEFAN_BOLTZMANN * (self.ambient + rise) ** 3

    def convection(self, rise: Array) -> tuple[Array, Array]:
        """The convected flux, and its slope against temperature."""
        square = rise**2 + _STIRRED**2
        h = self.h * (square / (self.steady_rise**2 + _STIRRED**2)) ** (self.exponent / 2)
        return h * rise, h * (1 + self.exponent * rise**2 / square)


def radiated(rise: Rise, emissivity: float, ambient: float) -> Rise:
    """The net flux that a grey surface radiates to its surroundings."""
    return emissivity * STEFAN_BOLTZMANN * ((ambient + rise) ** 4 - ambient**4)


def linear_rise(plate: Plate, time: Array) -> Array:
    """The closed form of the paper's Eq. 14, written so that it holds where b meets the plate's own rate."""
    time = np.maximum(time, 0)
    share, rate = plate.share, (plate.h + plate.h_radiation(0.0)) / plate.capacity
    kept = sum(
        size * np.exp(-min(rate, fading) * time) * exprel(-abs(rate - fading) * time)
        for size, fading in ((share.c, 0.0), (share.d, share.b), (share.excess, share.fading))
    )
    return np.asarray(plate.flux / plate.capacity * time * kept)


def stirred(plate: Plate, time: Array, rise: Array, air: Array, walls: Array) -> Array:
    """What small changes of the air and the walls add to the plate's `rise`, from nothing at first."""
    convection = plate.convection(rise)[1]
    h = convection + plate.h_radiation(rise)
    settled = (convection * air + plate.h_radiation(0.0) * walls) / h
    time_constants = np.append(0, np.cumsum(np.diff(time) * (h[1:] + h[:-1]))) / (2 * plate.capacity)
    return np.asarray(ramped_lags(time_constants, settled, np.ones(1))[0])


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
            convected, h = plate.convection(rise)
            gained = received - convected - radiated(rise, plate.emissivity, plate.ambient)
            slope = np.eye(len(rise)) + integral * (h + plate.h_radiation(rise))
            step = np.linalg.solve(slope, integral @ gained - rise)
            rise = rise + step
            if np.abs(step).max() < 1e-5:  # the error left is of the order of its square
                break
        return np.asarray(self._to_times @ rise)
