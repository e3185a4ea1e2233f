"""What is expected of the map before the frames are seen. Its constants are chosen from the frames."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ...imaging.pixels import Mask
from ...inputs.measurements import Array
from .krylov import filtered, from_modes, to_modes

_QUIET = 0.05  # the envelope where the map is flat
_NEARBY = 1.5  # in finest lengths
_GROWTH = 1.3
_SEEN = 0.05  # the least share that the data must have in a mode, for it to say anything about the prior


@dataclass(frozen=True)
class Prior:
    """Log conductance = a level + `envelope` × a Matérn field, driven by standard normal `causes`."""

    wavenumber: Array
    """Of each cosine mode, times the finest length that could be seen."""
    envelope: Array
    amplitude: float = 0.5
    length: float = 3.0
    order: float = 3.0
    """The spectrum falls as this power of the squared wavenumber; 2 is a penalty on curvature."""

    @cached_property
    def spectrum(self) -> Array:
        shape = (1 + (self.wavenumber * self.length) ** 2 / self.order) ** -self.order
        shape[0, 0] = 0
        return np.asarray(self.amplitude**2 * shape / shape.mean())

    def spread(self, causes: Array) -> Array:
        return self.envelope * from_modes(np.sqrt(self.spectrum) * causes)

    def gather(self, gradient: Array) -> Array:
        """The transpose of `spread`."""
        return np.sqrt(self.spectrum) * to_modes(self.envelope * gradient)

    def causes(self, log_conductance: Array) -> Array:
        """The inverse of `spread`, for a map of any level."""
        level = np.average(log_conductance, weights=1 / self.envelope)
        causes = to_modes((log_conductance - level) / self.envelope) / np.sqrt(self.spectrum + 1e-300)
        causes[0, 0] = 0
        return causes

    def refitted(self, causes: Array, seen: Array) -> "Prior":
        """Maximise the marginal likelihood, given the best `causes` and the data's share in each."""
        used = (seen > _SEEN) & (self.spectrum > 0)
        share = np.minimum(seen[used], 1 - 1e-12)
        precision = share / (1 - share) / self.spectrum[used]
        power = causes[used] ** 2 / (share * (1 - share))

        def cost(logarithms: Array) -> float:
            prior = self._with(logarithms)
            spread = 1 + prior.spectrum[used] * precision
            # An amplitude near 1 is presumed, so that what the frames cannot see stays uncertain.
            presumed = prior.amplitude**2 - 2 * logarithms[0] + np.log(prior.length / 3) ** 2
            return float(np.sum(np.log(spread) + power / spread) + presumed + np.log(prior.order / 3) ** 2)

        # Roughness may only grow slowly: a step's nonlinearity looks like roughness, and would feed on it.
        highest, shortest = min(3, _GROWTH * self.amplitude), max(1, self.length / _GROWTH)
        bounds = np.log([(1e-4, highest), (shortest, 100), (2, 8)])
        return self._with(optimize.minimize(cost, self._logarithms, bounds=bounds, options={"ftol": 1e-7}).x)

    def towards(self, other: "Prior", share: float) -> "Prior":
        return self._with(self._logarithms + share * (other._logarithms - self._logarithms))

    @property
    def _logarithms(self) -> Array:
        return np.log([self.amplitude, self.length, self.order])

    def _with(self, logarithms: Array) -> "Prior":
        amplitude, length, order = np.exp(logarithms)
        return replace(self, amplitude=amplitude, length=length, order=order)

    def around(self, log_conductance: Array, unseen: Mask) -> "Prior":
        """Expect more variation where this map has its features or is `unseen`, and less where it is flat."""
        departure = (log_conductance - np.median(log_conductance)) ** 2
        nearby = filtered(
            departure + unseen * departure.max(), np.exp(-((_NEARBY * self.wavenumber) ** 2) / 2)
        )
        envelope = np.sqrt(np.maximum(nearby, 0) + _QUIET**2 + 4 * np.median(departure))
        return replace(self, envelope=envelope / np.sqrt(np.mean(envelope**2)))
