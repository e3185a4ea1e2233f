"""A brick of uneven clay in uneven air. It shares neither solver nor correlations with the defect method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.imaging.radiometry import STEFAN_BOLTZMANN
from ...analysis.inputs.measurements import Array
from ...analysis.methods.convection import AIR_K
from ...analysis.methods.defect.brick import Brick, Flaw
from ..imperfections import Imperfection
from ..plant import Drive
from .brick_lattice import Lattice, resampled

_CLAY, _CLAY_GRAIN = 0.03, (0.004, 0.008)
"""The rms share by which k varies, and the range of the lengths in metres over which it does."""
_PATCHES, _PATCH_SIZE = 0.05, (0.008, 0.025)
_EDGE_EXCESS, _EDGE_WIDTH = (0.15, 0.5), (0.006, 0.02)
_TEXTBOOK_ERROR = 0.1
_START_TILT = 3.0 / 225
"""From end to end, as a share of the rise: 3 K in a furnace at 250 °C."""
_FIRST_STEP, _LENGTHENING = 0.1, 0.16


class RealBrick:
    def __init__(self, brick: Brick, flaws: Sequence[Flaw], drive: Drive) -> None:
        self._brick, self._flaws, self._drive = brick, flaws, drive
        # Neither defects nor uneven clay slow the soak much.
        self._coarse = Lattice([np.linspace(0, length, 6) for length in brick.size])
        self._soaked = np.full(self._coarse.shape, drive.ambient)
        self._coarse_links = [brick.k * self._coarse.links(axis) for axis in range(3)]

    @property
    def flaws(self) -> list[Flaw]:
        """Each with its conductivity early in the cooling, when its contrast forms."""
        hot = self._drive.ambient + 0.9 * (float(self._soaked.mean()) - self._drive.ambient)
        return [replace(flaw, k=self._conductivity(flaw, hot)) for flaw in self._flaws]

    def soak(self, dt: float, furnace: float) -> None:
        storing = self._brick.rho_cp * self._coarse.volumes / dt
        film, gain = self._exchange(self._coarse, self._soaked, furnace, furnace)
        heat = storing * self._soaked + gain
        self._soaked = self._coarse.solve(storing + film, self._coarse_links, heat, self._soaked)

    def cool(self, grid: Array) -> Iterator[tuple[float, Array]]:
        """The top face at ever longer steps, without end, at the shares `grid` of its width and length."""
        brick, drive, flaws = self._brick, self._drive, self._flaws
        lattice = Lattice.around(brick.size, flaws)
        holes = [lattice.share(flaw) * lattice.volumes for flaw in flaws]
        capacity = brick.rho_cp * lattice.volumes
        capacity += sum((flaw.rho_cp - brick.rho_cp) * hole for flaw, hole in zip(flaws, holes, strict=True))
        cuts = [[lattice.share(flaw, axis) * lattice.links(axis) for flaw in flaws] for axis in range(3)]
        solid = [self._clay(lattice, axis) * (lattice.links(axis) - sum(cuts[axis])) for axis in range(3)]
        draughts, field = self._draughts(lattice), self._start(lattice)
        time, dt, rate = 0.0, 0.0, np.zeros(lattice.shape)
        while True:
            yield time, resampled(field[0], lattice.nodes[1:], [grid * size for size in brick.size[1:]])
            last, dt = dt, _FIRST_STEP + _LENGTHENING * time
            # The backward difference of second order, for steps of unequal length.
            lag, guess = dt / (dt + last) if last else 0.0, field + dt * rate
            storing = capacity * (1 + lag) / dt
            film, gain = self._exchange(lattice, guess, drive.ambient, drive.surroundings, draughts)
            across = [
                self._conductivity(flaw, float(np.vdot(hole, guess) / (hole.sum() or 1)))
                for flaw, hole in zip(flaws, holes, strict=True)
            ]
            links = [sum(map(np.multiply, across, cuts[axis]), solid[axis]) for axis in range(3)]
            reached = lattice.solve(
                storing + film, links, storing * field + lag * capacity * rate + gain, guess
            )
            time, field, rate = time + dt, reached, (reached - field) / dt

    def _conductivity(self, flaw: Flaw, temperature: float) -> float:
        """Of a flaw. Across one that holds air, the walls exchange radiation too."""
        if flaw.k != AIR_K or Imperfection.TEMPERATURE_DEPENDENCE not in self._drive.imperfections:
            return flaw.k
        e = self._brick.emissivity
        gap = {"cylinder": 2 * e / (4 - e), "sphere": e / 2, "box": e / (2 - e)}[flaw.shape] * flaw.size[0]
        return float(AIR_K * (abs(temperature) / 300) ** 0.85 + 4 * STEFAN_BOLTZMANN * temperature**3 * gap)

    def _exchange(
        self, lattice: Lattice, field: Array, air: float, walls: float, draughts: Array | None = None
    ) -> tuple[Array, Array]:
        """Each node gains the second, less the first times its temperature: the tangent at `field`."""
        brick, (thickness, width, length) = self._brick, self._brick.size
        across = length * width / (2 * (length + width))
        # The laws for laminar air, h = C (ΔT / L)^¼, at each spot's own temperature.
        faces = [(0, 0, brick.h_top, 1.32, across), (0, -1, brick.h_bottom, 0.59, across)]
        faces += [(axis, end, brick.h_side, 1.37, thickness) for axis in (1, 2) for end in (0, -1)]
        film, gain = np.zeros((2, *lattice.shape))
        for axis, end, stated, constant, scale in faces:
            face: tuple[slice | int, ...] = (*[slice(None)] * axis, end)
            surface, radiating = field[face], brick.emissivity * STEFAN_BOLTZMANN
            h = constant * (np.abs(surface - air) / scale) ** 0.25 if stated is None else stated
            h = h if draughts is None else h * draughts[face]
            film[face] += lattice.areas(axis) * (h + 4 * radiating * surface**3)
            gain[face] += lattice.areas(axis) * (h * air + radiating * (3 * surface**4 + walls**4))
        return film, gain

    def _clay(self, lattice: Lattice, axis: int) -> Array | float:
        """The conductivity between each node and the next along this axis."""
        if Imperfection.UNEVEN_MATERIAL not in self._drive.imperfections:
            return self._brick.k
        random, at = self._drive.imperfections.of_specimen("clay"), list(lattice.nodes)
        at[axis] = at[axis] + np.append(np.diff(at[axis]), 0) / 2
        return self._brick.k * (1 + _CLAY * _mottled(random, at, self._brick.size, _CLAY_GRAIN))

    def _draughts(self, lattice: Lattice) -> Array | None:
        """The factor on the textbook's h, at the nodes of the faces."""
        if Imperfection.CONVECTION not in self._drive.imperfections:
            return None
        random, (_, y, x) = self._drive.imperfections.of_specimen("convection"), lattice.nodes
        factors = 1 + _PATCHES * _mottled(random, lattice.nodes, self._brick.size, _PATCH_SIZE)
        inward = np.minimum.outer(np.minimum(y, y[-1] - y), np.minimum(x, x[-1] - x))
        rim = 1 + random.uniform(*_EDGE_EXCESS) * np.exp(-inward / random.uniform(*_EDGE_WIDTH))
        top, rest = 1 + random.uniform(-_TEXTBOOK_ERROR, _TEXTBOOK_ERROR, 2)
        factors[0] *= top * rim / np.average(rim, weights=lattice.areas(0))
        factors[1:] *= rest
        return factors

    def _start(self, lattice: Lattice) -> Array:
        field = resampled(self._soaked, self._coarse.nodes, lattice.nodes)
        if Imperfection.UNEVEN_START not in self._drive.imperfections:
            return field
        random = self._drive.imperfections.of_specimen("start")
        _, y, x = (2 * at / at.max() - 1 for at in np.ix_(*lattice.nodes))
        tilt = random.choice([-1, 1]) * x + random.uniform(-0.3, 0.3) * y + random.uniform(-0.3, 0.3) * x**2
        return np.asarray(field + (field - self._drive.ambient) * _START_TILT / 2 * tilt)


def _mottled(
    random: np.random.Generator, at: Sequence[Array], size: Sequence[float], lengths: tuple[float, float]
) -> Array:
    """White noise, blurred by a Gaussian whose width is drawn from `lengths`, with unit variance."""
    width = max(random.uniform(*lengths), max(size) / 100)
    seeds = [np.arange(-3 * width, length + 3 * width, width) for length in size]
    field = random.normal(size=[len(along) for along in seeds])
    for places, along in zip(at, seeds, strict=True):
        weights = np.exp(-0.5 * ((places[:, None] - along) / width) ** 2)
        field = np.tensordot(field, weights / np.linalg.norm(weights, axis=1, keepdims=True), (0, 1))
    return field
