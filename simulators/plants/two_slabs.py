"""Finite volumes for two slabs in imperfect contact. It shares no numerics with the inversion."""

from functools import lru_cache

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.methods.interface.settings import Slab, Slabs


class TwoSlabs:
    """Temperatures above the air's, indexed [row, column, layer]. Layers lie on the faces and between them.

    A step is split, after Strang, into conduction through the thickness and conduction along the slabs.
    Each part is advanced exactly, so that any step is stable.
    """

    def __init__(self, slabs: Slabs, conductance: Array, h: float, layers: int = 12) -> None:
        rows, columns = conductance.shape
        upper, lower = _layers(slabs.upper, layers), _layers(slabs.lower, layers)
        self.capacities = np.concatenate([upper[0], lower[0]])
        """Of each layer, per unit of area."""
        links = np.tile(np.concatenate([upper[1], [0], lower[1]]), (rows, columns, 1))
        links[..., layers] = conductance
        drops = np.diff(np.eye(len(self.capacities)), axis=0)
        stiffness = drops.T @ (links[..., None] * drops)
        stiffness[..., 0, 0] += h
        scale = 1 / np.sqrt(self.capacities)
        rates, shapes = np.linalg.eigh(stiffness * np.outer(scale, scale))
        self._rates, self._shapes = np.maximum(rates, 1e-14), shapes * scale[:, None]
        self._slabs = [
            (slice(first, first + layers + 1), slab.k / slab.rho_cp)
            for first, slab in ((0, slabs.upper), (layers + 1, slabs.lower))
        ]
        self._cell = slabs.width / rows, slabs.length / columns
        self.rise = np.zeros((rows, columns, len(self.capacities)))

    def step(self, dt: float, flux: float | Array) -> None:
        self._spread(dt / 2)
        modes = ((self.rise * self.capacities)[..., None, :] @ self._shapes)[..., 0, :]
        modes += np.expm1(-self._rates * dt) * (
            modes - np.asarray(flux)[..., None] * self._shapes[..., 0, :] / self._rates
        )
        self.rise = (self._shapes @ modes[..., None])[..., 0]
        self._spread(dt / 2)

    def _spread(self, dt: float) -> None:
        rows, columns, _ = self.rise.shape
        for layers, diffusivity in self._slabs:
            down = _diffusion(rows, diffusivity * dt / self._cell[0] ** 2)
            across = _diffusion(columns, diffusivity * dt / self._cell[1] ** 2)
            self.rise[..., layers] = across @ np.tensordot(down, self.rise[..., layers], 1)


def _layers(slab: Slab, count: int) -> tuple[Array, Array]:
    """The capacities of a slab's layers and the conductances between them. They are finest at its top."""
    gaps = slab.thickness * np.diff(np.linspace(0, 1, count + 1) ** 1.5)
    return slab.rho_cp * np.convolve(gaps, [0.5, 0.5]), slab.k / gaps


def _diffusion(cells: int, fourier: float) -> Array:
    """What a line of cells with insulated ends becomes after this Fourier number."""
    rates, shapes = _line_modes(cells)
    return np.asarray(shapes * np.exp(-rates * fourier) @ shapes.T)


@lru_cache(maxsize=8)
def _line_modes(cells: int) -> tuple[Array, Array]:
    drops = np.diff(np.eye(cells), axis=0)
    return np.linalg.eigh(drops.T @ drops)
