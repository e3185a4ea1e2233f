"""The lamp over a specimen's face. An imperfect one is uneven, warms up, sags and glares."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis.inputs.measurements import Array
from ..imperfections import Imperfection, Imperfections

_SLOWER_COOLING = 1.5
_SETTLED = 1e-3
_STEPS_IN_A_LAG = 5
_GLARE_FLUX = 1e5  # W/m², at which the glare has the size that is drawn


class Lamp:
    """`flux` is absorbed, on average over the face, once the filament is hot."""

    def __init__(
        self, imperfections: Imperfections, cells: tuple[int, int], flux: float, variation: float | None
    ) -> None:
        self._flux, self._imperfect = flux, Imperfection.HEATER in imperfections
        random = imperfections.of_rig("lamp")
        self._lag, self._housing_lag = random.uniform(0.15, 0.6), random.uniform(20, 80)
        self._sag, drawn = random.uniform(-0.01, 0.01), random.uniform(0.025, 0.035)
        y, x = np.meshgrid(*((np.arange(count) + 0.5) / count for count in cells), indexing="ij")

        def spot(width: float) -> Array:
            a, b = random.uniform(0.3, 0.7, 2)
            return np.asarray(np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * width**2)))

        # A beam that is off centre, with faint bands from its tubes.
        beam = spot(random.uniform(0.4, 0.8))
        beam += 0.1 * beam.std() * np.cos(random.uniform(8, 14) * y + random.uniform(0, 2 * math.pi))
        self._pattern = 1 + (drawn if variation is None else variation) * (beam - beam.mean()) / beam.std()
        self._glare = random.uniform(0.2, 0.8) * flux / _GLARE_FLUX * (0.5 + spot(0.3))
        self._filament = self._housing = 0.0

    def shine(self, dt: float, lit: bool) -> Iterator[tuple[float, float | Array]]:
        """Parts of the next `dt` seconds, short while the light changes, each with its mean flux."""
        if not self._imperfect:
            yield dt, self._flux * lit
            return
        lag = self._lag * (1 if lit else _SLOWER_COOLING)
        while dt > 0:
            lacking = lit - self._filament
            part = dt / math.ceil(_STEPS_IN_A_LAG * dt / lag) if abs(lacking) > _SETTLED else dt
            gained = -lacking * math.expm1(-part / lag)
            mean = lit - gained * lag / part
            self._filament += gained
            self._housing -= (lit - self._housing) * math.expm1(-part / self._housing_lag)
            dt -= part
            yield part, self._flux * mean * (1 + self._sag * self._housing) * self._pattern

    def with_glare(self, rise: Array, air: float) -> Array:
        """The rise that a camera sees, in which the face mirrors the lamp and its warm housing."""
        if not self._imperfect:
            return rise
        glare = (0.8 * self._filament + 0.2 * self._housing) * self._glare
        return np.asarray(rise + glare * (air / (air + rise)) ** 3)
