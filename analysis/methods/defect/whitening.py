"""The frames in standard deviations of all that a sound brick may show.

Uneven clay, air and emissivity leave kelvins on the face, and a deep flaw's contrast is a fraction of one.
But each has its own course in time at each wavelength, and a flaw's differs from them all.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...inputs.measurements import Array
from .brick import Flaw
from .modes import Modes
from .patterns import OPEN_ENDS, known_patterns, open_ends
from .unevenness import NOISE, Unevenness

_MOST_ROUNDS = 6
_SETTLED = 5.0
"""A gain in the logarithm of the likelihood after which another round changes little."""


@dataclass(frozen=True)
class Whitening:
    """Called with a cube, it gives modes that a sound brick would fill with white noise of unit variance."""

    modes: Modes
    unevenness: Unevenness
    patterns: Array
    """Indexed [row mode, column mode, term, pattern]."""
    causes: list[str]
    """Of the patterns."""

    @classmethod
    def ordinary(cls, modes: Modes) -> "Whitening":
        causes, patterns = zip(*known_patterns(modes), strict=True)
        return cls(modes, Unevenness.ordinary(modes), np.stack(patterns, axis=-1), list(causes))

    def beside(self, flaws: Iterable[Flaw]) -> "Whitening":
        """With the patterns that these flaws may bring, in place of those of any earlier ones."""
        kept = len(self.causes) - self.causes.count(OPEN_ENDS)
        ends = [end for flaw in flaws if 1 not in flaw.axes for end in open_ends(self.modes, flaw)]
        patterns = np.concatenate([self.patterns[..., :kept], *(end[..., None] for end in ends)], axis=-1)
        return replace(self, patterns=patterns, causes=self.causes[:kept] + [OPEN_ENDS] * len(ends))

    @cached_property
    def _roots(self) -> Array:
        """For each mode, the matrix that whitens what is random."""
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.unevenness.covariance()))[self.modes.rings])

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        """Columns U such that 1 − U Uᵀ weighs the patterns out, and the factors for its square root."""
        whitened = (self._roots @ self.patterns).reshape(-1, len(self.causes))
        variances, mixtures = np.linalg.eigh(whitened.T @ whitened)
        kept = variances > 0.05
        root = np.sqrt(1 + variances[kept])
        return whitened @ (mixtures[:, kept] / root), root / (1 + root)

    def __call__(self, cube: Array) -> Array:
        return self.of_modes(self.modes(cube))

    def of_modes(self, modes: Array) -> Array:
        return self.without_patterns(self.each_alone(modes))

    def each_alone(self, modes: Array) -> Array:
        """The first of the two steps, which does not mix modes."""
        return np.asarray(np.einsum("jiab,...jib->...jia", self._roots, modes))

    def without_patterns(self, modes: Array) -> Array:
        """The second step. It is symmetric."""
        directions, factors = self._directions
        flat = modes.reshape(-1, len(directions))
        return np.asarray(flat - (flat @ directions * factors) @ directions.T).reshape(modes.shape)

    @property
    def directions(self) -> Array:
        return self._directions[0].reshape(*self.patterns.shape[:-1], -1)

    @property
    def freedom(self) -> int:
        return self.patterns[..., 0].size

    def learned(self, residuals: Array) -> "Whitening":
        """With as much unevenness as `residuals` show, by rounds of expectation and maximisation."""
        whitening = self
        for _ in range(_MOST_ROUNDS):
            unevenness, gained = whitening.unevenness.fitted(*whitening._spread(residuals))
            whitening = replace(self, unevenness=unevenness)
            if gained < _SETTLED:
                break
        return whitening

    def _spread(self, residuals: Array) -> tuple[Array, Array]:
        """For each ring, the mean products of what is random in `residuals`, and how many modes count."""
        modes, directions = self.modes, self.directions
        # What the patterns leave, and how uncertain that is, back in kelvin.
        left = self.without_patterns(self(residuals))[..., None]
        colours = np.linalg.cholesky(self.unevenness.covariance())
        spread = np.zeros(colours.shape)
        np.add.at(spread, modes.rings, left @ left.mT + directions @ directions.mT)
        spread = colours @ spread @ colours.mT / modes.counts[:, None, None]
        # Long holes lie in the coarser of the modes that are constant along an axis.
        along_y, along_x = (
            constant & (modes.wavenumbers < across[-1] / 2)
            for constant, across in zip(modes.constant, modes.along[::-1], strict=True)
        )
        return spread, modes.counts * ~(along_y | along_x)

    def explained(self, residuals: Array) -> Array:
        """The likeliest part of `residuals` that is not the camera's noise."""
        weights = np.einsum("jiab,jia->jib", self._roots, self.without_patterns(self(residuals)))
        return self.modes.cube(self.modes(residuals) - self.unevenness.rms(NOISE) ** 2 * weights)

    def variances(self, influence: Array) -> dict[str, Array]:
        """By cause, of results that move by `influence` [result, ...] for each unit of the whitened modes."""
        weights = np.einsum("jiab,rjia->rjib", self._roots, self.without_patterns(influence))
        parts = {
            cause: np.einsum(
                "rjia,jiab,rjib->r", weights, self.unevenness.covariance(cause)[self.modes.rings], weights
            )
            for cause in dict.fromkeys(self.unevenness.causes)
        }
        for cause, moved in zip(self.causes, np.tensordot(weights, self.patterns, 3).T, strict=True):
            parts[cause] = parts.get(cause, 0) + moved**2
        return parts
