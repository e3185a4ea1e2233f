"""From a transfer function at a few complex frequencies to the response to the lamp."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...inputs.measurements import Array

Complex: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True)
class Switching:
    """The lamp's switch closes at time zero and opens at `off`. The light follows late, and with a lag."""

    off: float | None
    delay: float
    warm_up: float
    cool_down: float

    def light(self, time: Array) -> Array:
        """As a share of the full light."""
        on, off = (
            -np.expm1(-np.maximum(age - self.delay, 0) / (lag + 1e-9)) * (age > 0)
            for age, lag in ((time, self.warm_up), (time - (self.off or np.inf), self.cool_down))
        )
        return np.asarray(on - off)


class Bromwich:
    """Frequencies on a line to the right of every pole, and weights that give each slot's mean response.

    Conduction responds as a sum of decays 1/(s + λ). The weights are fitted to be right for every rate λ,
    so they are right for any specimen. The response within `earliest` of a switching is taken as zero.
    """

    def __init__(
        self, slots: Sequence[Array], heater_off: float | None, earliest: float, density: float = 1.0
    ) -> None:
        self._slots, self._earliest = slots, earliest
        ages = self._ages(0.0, heater_off)
        self._latest = latest = max(ages.max(), earliest)
        span = latest / max(earliest, ages.min(where=ages > 0, initial=latest) / 2)  # a late lamp shortens it
        count = math.ceil(density * (4.5 + 1.2 * math.log(span)))
        self.frequencies: Complex = (1.7 + 1j * np.geomspace(1.3, 6 * span, count)) / latest
        self._rates = np.geomspace(1e-4, 1e4 * span, 20 * count)[:, None] / latest
        self._weights_for = lru_cache(maxsize=4)(self._fitted_weights)
        self._weights = np.subtract(*self._weights_for(0.0, heater_off))

    def for_lamp(self, switching: Switching) -> "Bromwich":
        """At the same frequencies, for a lamp that follows its switch so."""
        other, lags = copy(self), np.array([switching.warm_up, switching.cool_down])[:, None, None]
        weights = self._weights_for(switching.delay, switching.off) / (1 + lags * self.frequencies)
        other._weights = weights[0] - weights[1]
        return other

    def _ages(self, delay: float, heater_off: float | None) -> Array:
        """Of each frame, since the lamp went on and since it went off."""
        time = np.concatenate(self._slots)
        ages = np.stack([time, time - (heater_off or np.inf)])
        return np.where((ages > 0) & (ages - delay >= self._earliest), ages - delay, 0)

    def _fitted_weights(self, delay: float, heater_off: float | None) -> Complex:
        """Of the step as the lamp goes on, and of that as it goes off."""
        rates, count = self._rates, len(self.frequencies)
        ends = np.cumsum([len(times) for times in self._slots])[:-1]
        responses = [
            (-np.expm1(-rates * slot) / rates).mean(axis=1)
            for ages in self._ages(delay, heater_off)
            for slot in np.split(ages, ends)
        ]
        importance = 1 + rates * self._latest
        decays = importance / (self.frequencies + rates)
        scale = np.linalg.norm(decays, axis=0)
        design = np.hstack([decays.real / scale, -decays.imag / scale])
        parts = np.linalg.lstsq(design, importance * np.transpose(responses), rcond=1e-11)[0].T
        return np.reshape((parts[:, :count] + 1j * parts[:, count:]) / scale, (2, -1, count))

    def response(self, transfer: Complex) -> Array:
        """From [frequency, ...] to [slot, ...]."""
        return np.tensordot(self._weights, transfer, 1).real

    def transposed(self, response: Array) -> Complex:
        return np.tensordot(self._weights.T, response, 1)
