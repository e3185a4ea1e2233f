"""The heat that reaches the bore: the power, less what the resistor stores and the ends lose."""

import math
from collections.abc import Mapping

import numpy as np

from ...inputs.measurements import Array, Series
from .settings import RadialKnown, RadialSpecimen

_STEPS = 2000
_USUAL_LENGTH, _USUAL_HEATER = 2.3, 0.7
"""In diameters, and in lengths of the tube."""


class Heating:
    """The power and the resistor's warming are smoothed alike, so that their sudden changes still cancel."""

    def __init__(self, time: Array, power: Series, resistor: Series, inner: Array) -> None:
        from scipy.ndimage import gaussian_filter1d

        even, step = np.linspace(time[0], time[-1], _STEPS, retstep=True)
        self.smoothing = max(1.2 * resistor.interval, 0.7 * float(np.median(np.diff(time))), step)
        """In seconds."""

        def smooth(values: Array, derivatives: int = 0) -> Array:
            values = gaussian_filter1d(
                np.pad(values, _STEPS, "reflect", reflect_type="odd"), self.smoothing / step
            )
            for _ in range(derivatives):
                values = np.gradient(values, step)
            return np.interp(time, even, values[_STEPS:-_STEPS])

        self._energy, self._readings = _energy(power, time[-1]), resistor
        rise = resistor.at(even)
        self._power = smooth(self._energy.at(even), 1)
        self._resistor, self._warming, self._bend = (smooth(rise, order) for order in range(3))
        self._inner = smooth(np.interp(even, time, inner))

    def flux(self, values: Mapping[str, float]) -> Array:
        """The mean over the bore."""
        stored = values["heater_capacity"] * (self._warming + values["resistor_lag"] * self._bend)
        bore = self._inner / values["middle_share"]
        cavity = bore + values["cavity_share"] * (self._resistor - bore)
        area = math.pi * (values["outer_diameter"] - 2 * values["wall_thickness"]) * values["length"]
        return np.asarray(self._power / values["power_gain"] - stored - values["end_loss"] * cavity) / area

    def into_middle(self, values: Mapping[str, float]) -> Array:
        """As the bore warms, its middle radiates to its ends, which evens the flux."""
        warmed = self._inner / self._resistor.max()
        return np.asarray(self.flux(values) * (values["middle_share"] - values["evening"] * warmed))

    def rough_capacity(self) -> float:
        """Of the resistor, which at first keeps nearly all the heat."""
        time, rise = self._readings.time, self._readings.values
        row = int(np.argmax(rise >= rise.max() / 3))
        return float(0.8 * self._energy.at(time)[row] / rise[row])


def _energy(power: Series, end: float) -> Series:
    """Heating begins at t = 0, with the first power if the rows begin later."""
    time = np.append(np.minimum(power.time[:1], 0), power.time[1:])
    time = np.append(time, max(end, time[-1]))
    watts = np.where(time[1:] > 0, power.values, 0.0)  # before the start there is only the meter's offset
    return Series(time, np.append(0, np.cumsum(watts * np.diff(np.maximum(time, 0)))))


def tube_length(specimen: RadialSpecimen) -> float:
    return specimen.length or _USUAL_LENGTH * specimen.outer_diameter


def usual_middle_share(specimen: RadialSpecimen, known: RadialKnown) -> float:
    """About half the heat is radiated to the wall beside the resistor, and the air spreads the rest."""
    length, radius = tube_length(specimen), specimen.outer_diameter / 2 - specimen.wall_thickness
    lit = math.hypot(known.heater_length or _USUAL_HEATER * length, math.pi / 2 * radius)
    return max(1 + 0.5 * (length / lit - 1), 1.05)
