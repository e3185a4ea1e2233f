"""A cheap stand-in for the Gauss-Newton matrix: a local gain, then the filter of a uniform interface."""

import numpy as np

from ...inputs.measurements import Array
from .krylov import filtered, from_modes, solve
from .prior import Prior
from .state import State

_MOST_STEPS = 150


class Surrogate:
    """It preconditions the exact steps, chooses the prior, and gives the scatter of the answer."""

    def __init__(self, state: State) -> None:
        field, model, weighting = state.field, state.field.model, state.weighting
        counts = state.readings.sequence.counts.sum(axis=0)
        blur = np.exp(-((model.wavenumber * model.slabs.upper.thickness) ** 2) / 2)
        self.coverage = filtered(counts / counts.mean(), blur)
        """How many readings bear on each part of the interface, over the average."""
        crossing = model.flat.through / (field.usual_resistance + model.flat.impedance)

        def strength(histories: Array) -> Array:
            return np.tensordot(state.readings.readings, histories**2, 1) + 1e-30

        ripples = field.sensitivity(model.transfer, field.usual_resistance, crossing)
        usual = field.sensitivity(model.typical, field.usual_resistance, crossing)
        local = field.sensitivity(model.typical, field.resistance, field.crossing)
        self._gain = np.sqrt(np.maximum(self.coverage, 1e-6) * strength(local) / strength(usual))
        self._filter = state.gain**2 * weighting.information(ripples)
        self._filter[0, 0] = ripples[:, 0, 0] @ weighting.mean_precision @ ripples[:, 0, 0] / counts.size

    def __call__(self, change: Array) -> Array:
        """The data's information, times a change of the map."""
        return self._gain * filtered(self._gain * change, self._filter)

    def solve(self, prior: Prior, right: Array, tolerance: float) -> Array:
        """The change of the prior's causes that balances `right`."""
        diagonal = 1 + prior.reach() * self._filter * np.mean((self._gain * prior.envelope) ** 2)

        def stiffness(causes: Array) -> Array:
            return causes + prior.gather(self(prior.spread(causes)))

        return solve(stiffness, right, lambda residual: residual / diagonal, tolerance, _MOST_STEPS)

    def seen(self, prior: Prior) -> Array:
        """The data's share in each mode of the answer, averaged over the face."""
        gains = np.quantile((self._gain * prior.envelope) ** 2, (np.arange(16) + 0.5) / 16)
        strength = np.multiply.outer(gains, prior.spectrum * self._filter)
        return np.asarray(np.mean(strength / (1 + strength), axis=0))

    def errors(self, prior: Prior, count: int) -> Array:
        """Draws of the map's error, by fitting simulated noise to a simulated prior."""
        draws = np.random.default_rng(0).standard_normal((2, count, *self._gain.shape))
        # So few draws would otherwise misjudge a figure that rests on one mode, such as the mean.
        causes, noise = draws / np.sqrt(np.mean(draws**2, axis=1, keepdims=True))
        pull = prior.gather(self._gain * from_modes(np.sqrt(self._filter) * noise))
        return prior.spread(self.solve(prior, causes + pull, 1e-2))
