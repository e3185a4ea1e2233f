"""From a transfer function at a few complex frequencies to the response to the lamp."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...inputs.measurements import Array

Complex: TypeAlias = NDArray[np.complex128]


class Bromwich:
    """Frequencies on a line to the right of every pole, and weights that give each slot's mean response.

    Conduction responds as a sum of decays 1/(s + λ). The weights are fitted to be right for every rate λ,
    so they are right for any specimen. The response within `earliest` of a switching is taken as zero.
    """

    def __init__(
        self, slots: Sequence[Array], heater_off: float | None, earliest: float, density: float = 1.0
    ) -> None:
        time = np.concatenate(slots)
        ages = np.stack([time, time - (heater_off or np.inf)])
        ages[ages < earliest] = 0
        latest = max(ages.max(), earliest)
        span = latest / ages.min(where=ages > 0, initial=latest)
        count = math.ceil(density * (4.5 + 1.2 * math.log(span)))
        self.frequencies: Complex = (1.7 + 1j * np.geomspace(1.3, 6 * span, count)) / latest

        rates = np.geomspace(1e-4, 1e4 * span, 20 * count)[:, None] / latest
        ends = np.cumsum([len(times) for times in slots])[:-1]
        responses = [
            ((np.exp(-rates * off) - np.exp(-rates * on)) / rates).mean(axis=1)
            for on, off in np.split(ages, ends, axis=1)
        ]
        importance = 1 + rates * latest
        decays = importance / (self.frequencies + rates)
        scale = np.linalg.norm(decays, axis=0)
        design = np.hstack([decays.real / scale, -decays.imag / scale])
        parts = np.linalg.lstsq(design, importance * np.transpose(responses), rcond=1e-11)[0].T
        self._weights = (parts[:, :count] + 1j * parts[:, count:]) / scale

    def response(self, transfer: Complex) -> Array:
        """From [frequency, ...] to [slot, ...]."""
        return np.tensordot(self._weights, transfer, 1).real

    def transposed(self, response: Array) -> Complex:
        return np.tensordot(self._weights.T, response, 1)
