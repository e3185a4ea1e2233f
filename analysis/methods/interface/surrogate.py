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
        crossing = model.flat.through / (field.usual_resistance + model.flat.impedance)

        def strength(histories: Array) -> Array:
            return np.tensordot(state.readings.readings, histories**2, 1) + 1e-30

        ripples = field.sensitivity(model.transfer, field.usual_resistance, crossing)
        usual = field.sensitivity(model.typical, field.usual_resistance, crossing)
        local = field.sensitivity(model.typical, field.resistance, field.crossing)
        self._gain = np.sqrt(np.maximum(weighting.coverage, 1e-6) * strength(local) / strength(usual))
        scaled = weighting.scale * ripples
        scaled[:, 0, 0] = 0
        weights = weighting.unexplained(scaled)
        self._filter = np.maximum(np.sum(scaled * weights, axis=0), 0)
        self._by_pattern = weighting.overlaps(weights) ** 2
        """Each pattern's part of the variance of the pull on a mode, whose whole is the filter."""
        self._state = state

    def __call__(self, change: Array) -> Array:
        """The data's information, times a change of the map."""
        return self._state.unlevelled(
            self._gain * filtered(self._gain * self._state.levelled(change), self._filter)
        )

    def solve(self, prior: Prior, right: Array, tolerance: float) -> Array:
        """The change of the prior's causes that balances `right`."""
        diagonal = 1 + prior.spectrum * self._filter * np.mean((self._gain * prior.envelope) ** 2)

        def stiffness(causes: Array) -> Array:
            return causes + prior.gather(self(prior.spread(causes)))

        return solve(stiffness, right, lambda residual: residual / diagonal, tolerance, _MOST_STEPS)

    def seen(self, prior: Prior) -> Array:
        """The data's share in each mode of the answer, averaged over the face."""
        gains = np.quantile((self._gain * prior.envelope) ** 2, (np.arange(16) + 0.5) / 16)
        strength = np.multiply.outer(gains, prior.spectrum * self._filter)
        return np.asarray(np.mean(strength / (1 + strength), axis=0))

    def unknown_patterns(self, prior: Prior) -> Array:
        """The share of each pattern's variance that is left in each mode, with the map unknown too."""
        spectrum = prior.spectrum * np.mean((self._gain * prior.envelope) ** 2)
        return np.asarray(
            self._state.weighting.unknown + self._by_pattern * spectrum / (1 + spectrum * self._filter)
        )

    def errors(self, prior: Prior, count: int, pattern: int | None = None) -> Array:
        """Draws of the map's error, by fitting simulated noise to a simulated prior, or one `pattern`."""
        draws = np.random.default_rng(0).standard_normal((2, count, *self._gain.shape))
        # So few draws would otherwise misjudge a figure that rests on one mode, such as the mean.
        causes, noise = draws / np.sqrt(np.mean(draws**2, axis=1, keepdims=True))
        variances = self._filter if pattern is None else self._by_pattern[pattern]
        pull = prior.gather(self._state.unlevelled(self._gain * from_modes(np.sqrt(variances) * noise)))
        return self._state.levelled(prior.spread(self.solve(prior, pull + causes * (pattern is None), 1e-2)))
