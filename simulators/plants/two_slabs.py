"""Finite volumes for two slabs in imperfect contact. It shares no numerics with the inversion."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.methods.interface.settings import Slab, Slabs


class TwoSlabs:
    """Temperatures above the air's, indexed [row, column, layer]. Layers lie on the faces and between them.

    A step is split, after Strang, into conduction through the thickness and conduction along the slabs.
    Each part is advanced exactly, so that any step is stable. What the slopes of the properties change
    is taken from the start of the step.
    """

    def __init__(
        self,
        slabs: Slabs,
        conductance: Array,
        h: float,
        layers: int = 12,
        *,
        side_h: float = 0.0,
        bottom_h: float = 0.0,
    ) -> None:
        rows, columns = conductance.shape
        upper, lower = _layers(slabs.upper, layers), _layers(slabs.lower, layers)
        self.capacities = np.concatenate([upper[0], lower[0]])
        """Of each layer, per unit of area."""
        within = np.concatenate([upper[1], [0], lower[1]])
        links = np.tile(within, (rows, columns, 1))
        links[..., layers] = conductance
        drops = np.diff(np.eye(len(self.capacities)), axis=0)
        stiffness = drops.T @ (links[..., None] * drops)
        stiffness[..., 0, 0] += h
        stiffness[..., -1, -1] += bottom_h
        scale = 1 / np.sqrt(self.capacities)
        rates, shapes = np.linalg.eigh(stiffness * np.outer(scale, scale))
        self._rates, self._shapes = np.maximum(rates, 1e-14), shapes * scale[:, None]
        self._slabs = [(slice(layers + 1), slabs.upper), (slice(layers + 1, None), slabs.lower)]
        self._side_h, self._drops, self._within = side_h, drops, within
        pair = slabs.upper, slabs.lower
        self._k_slopes = np.repeat([slab.k_slope or 0.0 for slab in pair], layers + 1)
        self._capacity_slopes = np.repeat([slab.rho_cp_slope or 0.0 for slab in pair], layers + 1)
        self._cell = slabs.width / rows, slabs.length / columns
        self.rise = np.zeros((rows, columns, len(self.capacities)))

    def step(self, dt: float, flux: float | Array) -> None:
        self._spread(dt / 2)
        before = self.rise
        modes = self._in_modes(before * self.capacities)
        sources = np.asarray(flux)[..., None] * self._shapes[..., 0, :]
        if self._k_slopes.any():
            sources += self._in_modes(self._further_heating())
        modes += np.expm1(-self._rates * dt) * (modes - sources / self._rates)
        self.rise = (self._shapes @ modes[..., None])[..., 0]
        if self._capacity_slopes.any():
            self.rise = before + (self.rise - before) / _factor(self._capacity_slopes, before)
        self._spread(dt / 2)

    def _in_modes(self, heat: Array) -> Array:
        return np.asarray((heat[..., None, :] @ self._shapes)[..., 0, :])

    def _further_heating(self) -> Array:
        """Of each layer, by the change of `k` with temperature."""
        change = _factor(self._k_slopes[1:], (self.rise[..., 1:] + self.rise[..., :-1]) / 2) - 1
        return np.asarray(-(self._within * change * np.diff(self.rise)) @ self._drops)

    def _spread(self, dt: float) -> None:
        rows, columns, _ = self.rise.shape
        for layers, slab in self._slabs:
            diffusivity = slab.k / slab.rho_cp
            if slab.k_slope or slab.rho_cp_slope:
                usual = self.rise[rows // 2, columns // 2, layers].mean()
                diffusivity *= _factor(slab.k_slope or 0, usual) / _factor(slab.rho_cp_slope or 0, usual)
            down, across = (
                _diffusion(count, diffusivity * dt / cell**2, self._side_h * cell / slab.k)
                for count, cell in zip((rows, columns), self._cell, strict=True)
            )
            self.rise[..., layers] = across @ np.tensordot(down, self.rise[..., layers], 1)


def _factor(slope: float | Array, rise: Array) -> Any:
    """On a property. It stays near 1, which keeps a step stable however hot a fault makes the slabs."""
    return np.clip(1 + slope * rise, 0.75, 1.25)


def _layers(slab: Slab, count: int) -> tuple[Array, Array]:
    """The capacities of a slab's layers and the conductances between them. They are finest at its top."""
    gaps = slab.thickness * np.diff(np.linspace(0, 1, count + 1) ** 1.5)
    return slab.rho_cp * np.convolve(gaps, [0.5, 0.5]), slab.k / gaps


def _diffusion(cells: int, fourier: float, biot: float) -> Array:
    """What a line of cells becomes after this Fourier number. Both numbers are those of one cell."""
    rates, shapes = _line_modes(cells, biot)
    return np.asarray(shapes * np.exp(-rates * fourier) @ shapes.T)


@lru_cache(maxsize=8)
def _line_modes(cells: int, biot: float) -> tuple[Array, Array]:
    drops = np.diff(np.eye(cells), axis=0)
    stiffness = drops.T @ drops
    stiffness[[0, -1], [0, -1]] += biot / (1 + biot / 2)
    return np.linalg.eigh(stiffness)
