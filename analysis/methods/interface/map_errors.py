"""How far the map may be off, from its linearised posterior and that of the other unknowns."""

from dataclasses import dataclass

import numpy as np

from ...inputs.measurements import Array
from .fit import MapFit, balanced
from .patterns import SOURCES
from .surrogate import Surrogate

_DRAWS, _PATTERN_DRAWS = 48, 6
_FURTHEST = 10.0  # in log conductance


@dataclass(frozen=True)
class MapErrors:
    """Of the log conductance, indexed [error, row, column]."""

    draws: Array
    """At a known level, and with the other unknowns known."""
    patterns: dict[str, Array]
    """Draws of the part of that which is due to each pattern."""
    directions: Array
    """How the map follows an error of one standard deviation in its level, or in one of some unknowns."""
    loadings: Array
    """How far each unknown's uncertainty takes the map in each direction, indexed [unknown, direction]."""
    scatter: Array
    """The covariance along the directions that the noise of the means leaves."""

    @classmethod
    def of(cls, found: MapFit) -> "MapErrors":
        state, prior, surrogate = found.state, found.prior, Surrogate(found.state)
        level, flat = state.level, np.ones(state.readings.cells)
        indices, pulls = zip(
            *((i, state.pull_of(change)) for i, change in state.prediction.changes()), strict=True
        )
        of_level = prior.gather(state.pull_of(state.field.change(flat, 1e-2)))
        causes = [
            *surrogate.solve(prior, prior.gather(np.array(pulls)), 1e-2),
            balanced(state, prior, surrogate, of_level, 0.05),
        ]
        directions = -state.levelled(prior.spread(np.array(causes)))
        directions[-1] += flat
        chosen = [*indices, -1]
        loadings, scatter = level.errors[:, chosen], level.scatter[np.ix_(chosen, chosen)]
        stds = np.sqrt(np.sum(loadings**2, axis=0) + np.diag(scatter))
        patterns = {
            source: surrogate.errors(prior, _PATTERN_DRAWS, index)
            for source, index in SOURCES.items()
            if state.patterns.sizes[index].any()
        }
        directions = np.clip(directions * stds[:, None, None], -_FURTHEST, _FURTHEST)
        return cls(
            surrogate.errors(prior, _DRAWS),
            patterns,
            directions,
            loadings / stds,
            scatter / np.outer(stds, stds),
        )

    @property
    def factor(self) -> float:
        """By which the map may be off at a typical point."""
        return float(np.exp(np.median(np.sqrt(np.mean(self.draws**2, axis=0) + self.directions[-1] ** 2))))
