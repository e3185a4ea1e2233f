"""A tube heated from inside by a resistor."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from ...analysis.inputs.measurements import Array, Image
from ...analysis.inputs.settings import Quantity, Settings
from ..plant import Drive, Plant

_CELLS = 64
_HEATED_LENGTH = 0.075
_DEFAULT_H = 10.0


class RadialTruth(Settings):
    k: Annotated[float, Quantity("W/m/K", ge=1e-3, le=1e3)] = 0.146
    rho_cp: Annotated[float, Quantity("J/m^3/K", ge=1e3, le=1e8)] = 3.5e6
    h: Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)] | None = None
    """Without it, the run's `known.h`, or else 10 W/m²K."""
    heater_capacity: Annotated[float, Quantity("J/K", ge=0.01, le=1e6)] = 30.0
    """Of the resistor."""
    heater_coupling: Annotated[float, Quantity("W/K", ge=1e-3, le=1e3)] = 0.145
    """From the resistor to the inner wall."""


class RadialPlant(Plant):
    """A chain of heat capacities: the resistor, then the wall's cells from the bore outwards.

    It is linear, so it is advanced exactly, mode by mode, whatever the step.
    """

    truth_model = RadialTruth

    def __init__(self, specimen: Any, known: Any, truth: RadialTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth = truth
        self._h = float(truth.h or known.h or _DEFAULT_H)
        outer = specimen.outer_diameter / 2
        capacities, halves = _wall(outer - specimen.wall_thickness, outer, truth)
        gap, film = 1 / truth.heater_coupling, 1 / (self._h * 2 * math.pi * outer * _HEATED_LENGTH)
        # Resistances from each node to the next; the last one leads to the air.
        links = np.concatenate([[gap + halves[0]], halves[1:-1:2] + halves[2::2], [halves[-1] + film]])
        self._rates, shapes = _modes(np.concatenate([[truth.heater_capacity], capacities]), 1 / links)
        self._per_watt = shapes[0] / self._rates
        self._per_kelvin = shapes[-1] / links[-1] / self._rates
        self._probes = np.array([shapes[0], shapes[1], shapes[-1]])
        self._gap_share, self._film_share = gap / links[0], film / links[-1]
        self._origin = drive.ambient
        self._amplitudes = np.zeros_like(self._rates)
        self._temperatures = dict.fromkeys(("resistor", "inner", "surface"), drive.ambient)

    def step(self, dt: float) -> None:
        air = self.drive.ambient
        steady = self._per_watt * self.drive.power + self._per_kelvin * (air - self._origin)
        self._amplitudes = steady + (self._amplitudes - steady) * np.exp(self._rates * -dt)
        resistor, first, last = (self._probes @ self._amplitudes + self._origin).tolist()
        self._temperatures = {
            "resistor": resistor,
            "inner": resistor + (first - resistor) * self._gap_share,
            "surface": air + (last - air) * self._film_share,
        }

    def temperature(self, channel: str) -> float | None:
        return self._temperatures.get(channel)

    def scene(self, shape: tuple[int, int], region: tuple[slice, slice]) -> Image:
        rows, columns = (axis.indices(size)[:2] for axis, size in zip(region, shape, strict=True))
        air = self.drive.ambient
        scene = _culm(shape, rows, columns) * np.float32(self._temperatures["surface"] - air)
        scene += np.float32(air)
        return scene

    def truth(self) -> Mapping[str, float | Array]:
        k, rho_cp = float(self._truth.k), float(self._truth.rho_cp)
        return {"k": k, "rho_cp": rho_cp, "alpha": k / rho_cp, "h": self._h}


def _wall(inner: float, outer: float, truth: RadialTruth) -> tuple[Array, Array]:
    """The capacity of each cell and the resistance of each half cell. Cells are finest at the two faces."""
    spacing = (1 - np.cos(np.linspace(0, math.pi, 2 * _CELLS + 1))) / 2
    radii = inner * (outer / inner) ** spacing
    capacities = truth.rho_cp * math.pi * _HEATED_LENGTH * np.diff(radii[::2] ** 2)
    return capacities, np.diff(np.log(radii)) / (2 * math.pi * truth.k * _HEATED_LENGTH)


def _modes(capacities: Array, conductances: Array) -> tuple[Array, Array]:
    """The decay rates of the chain, and its mode shapes indexed [node, mode]."""
    drops = np.eye(len(capacities)) - np.eye(len(capacities), k=1)
    scale = 1 / np.sqrt(capacities)
    # The rates span many decades. Their square roots, as singular values, keep the slow ones accurate.
    _, roots, vectors = np.linalg.svd(np.sqrt(conductances)[:, None] * drops * scale)
    return roots**2, scale[:, None] * vectors.T


@lru_cache(maxsize=4)
def _culm(shape: tuple[int, int], rows: tuple[int, int], columns: tuple[int, int]) -> Image:
    """Each pixel's share of the surface's rise. The culm lies along the region's longer side."""
    upright = rows[1] - rows[0] > columns[1] - columns[0]
    y, x = _beyond(shape[0], *rows)[:, None], _beyond(shape[1], *columns)[None, :]
    along, across = (y, x) if upright else (x, y)
    flanks = np.sqrt(np.clip(1 - (across / 0.45) ** 2, 0, 1))
    ends = 0.35 + 0.65 * np.exp(-((along / 0.7) ** 2))
    nodes = 1 - 0.3 * np.clip(1 - ((along - 0.25) / 0.05) ** 2, 0, 1)
    return np.asarray(flanks * ends * nodes, dtype=np.float32)


def _beyond(size: int, start: int, stop: int) -> Array:
    """How far each pixel is outside the region, in lengths of the region."""
    index = np.arange(size, dtype=float)
    return np.asarray(np.maximum(0, np.maximum(start - index, index - (stop - 1))) / (stop - start))
