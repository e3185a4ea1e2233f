"""The temperature on the axis of an orthotropic block that a foil heats on one face.

It is the Laplace transform of the paper's triple series (Eq. 8), in which the sum through the thickness has
a closed form. A face that gives off moisture, and a foil that stores heat, are then one more term each.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from .laplace import Complex

TERMS = 10
_TAPERED = 6
_TAPER = np.append(
    np.ones(TERMS - _TAPERED), np.cumsum(comb(_TAPERED, np.arange(_TAPERED)))[::-1] / 2**_TAPERED
)
"""The lateral series alternate, so Euler's mean of their last partial sums is far nearer than any one."""


@dataclass(frozen=True)
class Axis:
    """`reach` runs from a plane of symmetry to the face: the whole thickness, or half the length or width."""

    reach: float
    k: float
    h: float
    sorption: float = 0.0
    """A face that is warmed by a step dries, and loses this over √(πt) for each kelvin."""

    def admittance(self, s: Complex) -> Complex:
        """The air can carry off about as much latent heat as sensible, which limits the first minutes."""
        root = np.sqrt(s)
        return np.asarray(self.h + self.sorption * root / (1 + abs(self.sorption) * root / self.h))


@dataclass(frozen=True)
class Block:
    through: Axis
    sideways: tuple[Axis, Axis]
    rho_cp: float
    foil_capacity: float = 0.0
    """Its half of the foil's."""


def roots(biot: Complex) -> Complex:
    """The first roots of μ·tan μ = Bi, indexed [Bi, root]."""
    base, biot = np.pi * np.arange(TERMS), biot[:, None]
    mu = base + np.arctan(biot / (base + np.sqrt(biot)))
    for _ in range(4):  # Newton's method, from within 15 %
        mu = mu - (mu - base - np.arctan(biot / mu)) / (1 + biot / (mu**2 + biot**2))
    return np.asarray(mu)


class Response:
    """A block's transfer functions at each `s`. Inner arrays are indexed [s, lateral mode]."""

    def __init__(self, block: Block, s: Complex) -> None:
        (first, first_loss), (second, second_loss) = (_lateral(axis, s) for axis in block.sideways)
        self._weights = (first[:, :, None] * second[:, None]).reshape(len(s), -1)
        stored, foil = block.rho_cp * s[:, None], block.foil_capacity * s[:, None]
        drawn = stored + (first_loss[:, :, None] + second_loss[:, None]).reshape(len(s), -1)
        self._thickness, self._decay = block.through.reach, np.sqrt(drawn / block.through.k)
        wood, face = block.through.k * self._decay, block.through.admittance(s)[:, None]
        self._across = across = np.exp(-self._decay * self._thickness)
        self._echo = across * (wood - face) / (wood + face)
        self._entering = 1 / (wood + foil - self._echo * across * (wood - foil))
        # The air moves the whole block, less what its storage holds back. The faces make up the difference.
        self._held_back = stored / drawn
        self._at_rear = self._held_back * face / (wood + face)
        self._at_foil = self._at_rear * across * (wood - foil) - foil * (1 - self._held_back)

    def at(self, depth: float) -> tuple[Complex, Complex]:
        """The rise at this distance from the foil for a unit of flux, and for a kelvin of the air.

        Any distance beyond the thickness stands for the rear face.
        """
        if depth >= self._thickness:
            outward, inward = self._across, np.ones(1)
        else:
            outward, inward = np.exp(-self._decay * depth), np.exp(self._decay * (depth - self._thickness))
        heated = self._entering * (outward + self._echo * inward)
        aired = self._at_foil * heated + self._at_rear * inward - self._held_back
        return np.sum(self._weights * heated, axis=1), 1 + np.sum(self._weights * aired, axis=1)


def _lateral(axis: Axis, s: Complex) -> tuple[Complex, Complex]:
    """Each mode's part of a uniform excess on the block's axis, and what it loses for each volume."""
    mu = roots(axis.admittance(s) * axis.reach / axis.k)
    sine = np.sin(mu)
    return _TAPER * 2 * sine / (mu + sine * np.cos(mu)), axis.k * (mu / axis.reach) ** 2
