"""Cases for `radial`, with data from the exact solution in the Laplace domain."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import ive, kve

from thermorig.analysis import Case, Measurements, Series, read_inputs

AMBIENT = 295.15


def inverse_laplace(transform, time, terms=24):
    """By the fixed Talbot contour. It is zero until t = 0."""
    angle = np.pi * np.arange(1, terms) / terms
    cot = 1 / np.tan(angle)
    nodes = 0.4 * terms * np.append(1, angle * (cot + 1j))
    weights = np.exp(nodes) * np.append(0.5, 1 + 1j * (angle * (1 + cot**2) - cot))
    values, after = np.zeros(len(time)), time > 0
    values[after] = 0.4 / time[after] * (transform(nodes / time[after, None]) @ weights).real
    return values


@dataclass(frozen=True)
class Culm:
    """A tube whose inner face approaches `rise` above ambient exponentially."""

    k: float = 0.146
    rho_cp: float = 3.5e6
    h: float = 10.0
    diameter: float = 0.0694
    wall: float = 0.00783
    rise: float = 38.0
    warming: float = 300.0
    assume_ideal: bool = True

    def inner(self, time):
        return -self.rise * np.expm1(-np.maximum(time, 0) / self.warming)

    def surface(self, time):
        return inverse_laplace(lambda s: self._passed(s)[0] * self.rise / s / (1 + s * self.warming), time)

    def after_air_step(self, time):
        return inverse_laplace(lambda s: self._passed(s)[1] / s, time)

    def _passed(self, s):
        """The transfer functions to the surface, from the inner face and from the air."""
        q = np.sqrt(s * self.rho_cp / self.k)
        a, b = q * (self.diameter / 2 - self.wall), q * self.diameter / 2
        grow = (b - a).real
        turn_a, turn_b = np.exp(-1j * a.imag), np.exp(-1j * b.imag)
        value = ive(0, b) * kve(0, a) * turn_a - ive(0, a) * kve(0, b) * turn_b * np.exp(-2 * grow)
        slope = ive(1, b) * kve(0, a) * turn_a + ive(0, a) * kve(1, b) * turn_b * np.exp(-2 * grow)
        total = self.k * q * slope + self.h * value
        return self.k * q / b * np.exp(-grow) / total, self.h * value / total

    def inputs(self, known=(), fit=(), **tables):
        specimen = {"id": "culm", "outer_diameter": self.diameter, "wall_thickness": self.wall}
        known = {"h": self.h, "ambient": "22 degC"} | dict(known)
        known = {key: value for key, value in known.items() if value is not None}
        fit = {"assume_ideal": self.assume_ideal} | dict(fit)
        return read_inputs({"method": "radial", "specimen": specimen, "known": known, "fit": fit, **tables})

    def case(self, time, channels, frames=None, **tables):
        """`channels` are rises above ambient at `time`, or series of them."""
        series = {n: c if isinstance(c, Series) else Series(time, c) for n, c in channels.items()}
        kelvin = {name: Series(s.time, AMBIENT + s.values) for name, s in series.items()}
        return Case(self.inputs(**tables), Measurements(kelvin, frames))

    def readings(self, time, size=0.1, seed=0, lag_one=0.0):
        random = np.random.default_rng(seed)
        true = {"inner": self.inner(time), "surface": self.surface(time)}
        return {name: rise + noise(random, len(time), size, lag_one) for name, rise in true.items()}


def noise(random, count, size, lag_one=0.0):
    """First-order autoregressive, and stationary from its first value."""
    shocks = random.normal(0, size * np.sqrt(1 - lag_one**2), count)
    return lfilter([1], [1, -lag_one], shocks, zi=[lag_one * random.normal(0, size)])[0]
