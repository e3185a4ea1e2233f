"""The temperature on the axis of an orthotropic block that a foil heats on one face.

The paper's triple series (Eq. 8) is the time integral of a product of three single series, one for each
axis, and is summed here in that form. A single series converges slowly only at short times, before heat
has crossed its axis, and there it equals the kernel of a half-space, whose integral is known. So twelve
terms an axis serve at every time and depth, the foil included.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import erfc

from ...inputs.measurements import Array

TERMS = 12
SHORT = 1 / 64
"""The Fourier number below which an axis counts as endless."""
_NODES = 96


@dataclass(frozen=True)
class Axis:
    """`reach` runs from a plane of symmetry to the face: the whole thickness, or half the length or width."""

    reach: float
    k: float
    h: float


@dataclass(frozen=True)
class Block:
    through: Axis
    sideways: tuple[Axis, Axis]
    rho_cp: float


@lru_cache(maxsize=64)
def roots(biot: float) -> Array:
    """The first roots of μ·tan μ = Bi."""
    base = np.pi * np.arange(TERMS)
    mu = base + np.arctan(biot / (base + np.sqrt(biot)))
    for _ in range(5):  # Newton's method, from within 15 %
        mu = mu - (mu - base - np.arctan(biot / mu)) / (1 + biot / (mu**2 + biot**2))
    return np.asarray(mu)


def rises(block: Block, flux: float, sensors: Sequence[tuple[float, Array]]) -> list[Array]:
    """The rise at each sensor, given as its distance from the foil and its times since switch-on."""
    depths = np.array([depth for depth, _ in sensors]) / block.through.reach
    scale = _crossing_time(block.through, block.rho_cp)
    fouriers = [np.maximum(time / scale, 1e-30) for _, time in sensors]
    paces = [scale / _crossing_time(axis, block.rho_cp) for axis in block.sideways]

    first = SHORT / max(1.0, *paces)
    last = max(2 * first, *(fourier.max(initial=0) for fourier in fouriers))
    grid = np.linspace(np.log(first), np.log(last), _NODES)
    nodes = np.exp(grid)
    endless = np.exp(-(depths[:, None] ** 2) / (4 * nodes)) / np.sqrt(np.pi * nodes)
    kernel = np.where(nodes < SHORT, endless, _through(block.through, depths, nodes))
    for axis, pace in zip(block.sideways, paces, strict=True):
        kernel *= _sideways(axis, pace * nodes)
    faces = CubicSpline(grid, (kernel - endless) * nodes, axis=1).antiderivative()

    unit = flux * block.through.reach / block.through.k
    return [
        unit * (_half_space(depth, fourier) + faces(np.log(np.maximum(fourier, first)))[index])
        for index, (depth, fourier) in enumerate(zip(depths, fouriers, strict=True))
    ]


def _crossing_time(axis: Axis, rho_cp: float) -> float:
    return axis.reach**2 * rho_cp / axis.k


def _modes(axis: Axis, fourier: Array) -> tuple[Array, Array]:
    """The roots, and each mode's decay over its norm, indexed [mode, time]."""
    mu = roots(axis.h * axis.reach / axis.k)
    norm = (mu + np.sin(mu) * np.cos(mu)) / (2 * mu)
    return mu, np.exp(-np.outer(mu**2, fourier)) / norm[:, None]


def _through(axis: Axis, depths: Array, fourier: Array) -> Array:
    """The response to a pulse from the foil, indexed [depth, time]."""
    mu, decay = _modes(axis, fourier)
    return np.asarray(np.cos(np.outer(depths, mu)) @ decay)


def _sideways(axis: Axis, fourier: Array) -> Array:
    """What a pair of side faces has left of a uniform excess, on the block's axis."""
    mu, decay = _modes(axis, fourier)
    return np.where(fourier < SHORT, 1.0, (np.sin(mu) / mu) @ decay)


def _half_space(depth: float, fourier: Array) -> Array:
    spread = 2 * np.sqrt(fourier)
    return np.asarray(
        spread / np.sqrt(np.pi) * np.exp(-((depth / spread) ** 2)) - depth * erfc(depth / spread)
    )
