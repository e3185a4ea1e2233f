"""The fit of given flaws to the frames.

Contrasts nearly add, so each flaw is solved alone, on a small mesh that moves with it. What that leaves out,
the flaws' effect on each other and the mesh's error, changes slowly: it is computed between fits and held.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import combinations

import numpy as np

from ...inputs.measurements import Array
from .brick import Flaw, Triple
from .mesh import build_mesh, follow
from .minimize import LeastSquares, Minimizer, Minimum
from .scene import Scene
from .whitening import Whitening

GAIN_STD = 0.05
"""By how much a flaw's contrast may differ in size from the model's: no real flaw is quite as described."""
_FINE = 5 / 3
_TAIL = 2.0
"""Beyond about so many standard deviations, a prior with heavy tails gives way to the data."""


@dataclass(frozen=True)
class Finding:
    flaw: Flaw
    gain: float = 1.0

    def __getitem__(self, key: str) -> float:
        return self.gain if key == "gain" else float(getattr(self.flaw, key))


@dataclass(frozen=True)
class Fitter:
    scene: Scene
    whitening: Whitening
    keys: tuple[str, ...]
    """What is fitted of each flaw. The last is `gain`."""
    minimizer: Minimizer
    priors: Mapping[str, tuple[float, float]]
    """The likeliest value and the standard deviation of some keys. Their tails are heavy, but the gain's."""
    known_slopes: dict[Flaw, Array] = field(default_factory=dict)
    """Slopes cost a solution each, and serve again while a flaw stays near where they were taken."""

    def contrasts(self, findings: Sequence[Finding]) -> list[Array]:
        return [finding.gain * self.scene.alone(finding.flaw) for finding in findings]

    def interaction(self, findings: Sequence[Finding]) -> Array:
        """What close flaws add to the sum of their contrasts."""
        total = np.zeros(self.scene.readings.values.shape)
        for a, b in combinations([finding.flaw for finding in findings], 2):
            if a.feels(b):
                mesh = build_mesh(self.scene.brick, [a, b], self.scene.duration)
                both, first, second = (self.scene.contrast(some, mesh) for some in ([a, b], [a], [b]))
                total += both - first - second
        return total

    def mesh_error(self, finding: Finding) -> Array:
        """What a finer mesh adds to a contrast."""
        flaw, scene = finding.flaw, self.scene
        mesh = build_mesh(scene.brick, [flaw], scene.duration, (_FINE, _FINE if 1 in flaw.axes else 1, _FINE))
        return finding.gain * (scene.contrast([flaw], mesh, substeps=2) - scene.alone(flaw))

    def point(self, findings: Sequence[Finding]) -> Array:
        return np.array([finding[key] for finding in findings for key in self.keys])

    def moved(self, findings: Sequence[Finding], point: Array) -> list[Finding]:
        return [
            Finding(old.flaw.changed(dict(zip(self.keys[:-1], values, strict=True))), gain)
            for old, (*values, gain) in zip(findings, point.reshape(-1, len(self.keys)).tolist(), strict=True)
        ]

    def confined(self, finding: Finding) -> Finding:
        """The nearest to it that lies inside the brick."""
        lower, upper, _ = np.array([self._range(finding.flaw, key) for key in self.keys]).T
        return self.moved([finding], np.clip(self.point([finding]), lower, upper))[0]

    def problem(self, findings: Sequence[Finding], held: Array) -> LeastSquares:
        """To fit `findings` to the frames' anomaly less `held`. Each flaw's priors end the residuals."""
        scene, whitening = self.scene, self.whitening
        meshes = [build_mesh(scene.brick, [finding.flaw], scene.duration) for finding in findings]
        target = whitening.modes(scene.anomaly - held)
        lower, upper, _ = np.array([self._range(f.flaw, key) for f in findings for key in self.keys]).T
        with_prior = [
            n * len(self.keys) + self.keys.index(key) for n in range(len(findings)) for key in self.priors
        ]
        likeliest, stds = np.tile(np.array(list(self.priors.values())).T, len(findings))
        tails = np.tile([1e3 if key == "gain" else _TAIL for key in self.priors], len(findings))

        @cache
        def signature(index: int, flaw: Flaw) -> Array:
            anchor = findings[index].flaw
            moved = flaw != anchor
            contrast = (
                scene.contrast([flaw], follow(meshes[index], anchor, flaw)) if moved else scene.alone(flaw)
            )
            return whitening.modes(contrast)

        def residuals(point: Array) -> Array:
            now = self.moved(findings, point)
            model = sum(finding.gain * signature(index, finding.flaw) for index, finding in enumerate(now))
            surprise = tails * np.arcsinh((point[with_prior] - likeliest) / stds / tails)
            return np.append(whitening.of_modes(model - target), surprise)

        def slopes(point: Array, here: Array) -> Array:
            rows = []
            for index, finding in enumerate(self.moved(findings, point)):
                own = partial(signature, index)
                rows += [*finding.gain * self._slopes(own, finding.flaw), own(finding.flaw)]
            priors = np.eye(len(point))[:, with_prior] / np.hypot(
                stds, (point[with_prior] - likeliest) / tails
            )
            return np.hstack([whitening.of_modes(np.array(rows)).reshape(len(point), -1), priors])

        return LeastSquares(residuals, slopes, self.point(findings), lower, upper, whitening.freedom)

    def fit(self, findings: Sequence[Finding], held: Array) -> tuple[list[Finding], Minimum]:
        minimum = self.minimizer(self.problem(findings, held))
        return self.moved(findings, minimum.point), minimum

    def _slopes(self, signature: Callable[[Flaw], Array], flaw: Flaw) -> Array:
        for other, slopes in self.known_slopes.items():
            near = math.dist(flaw.centre, other.centre) < 0.015 * (flaw.depth + flaw.size[0] / 4)
            if near and abs(flaw.k - other.k) < 0.05 * self.scene.brick.k:
                return slopes
        steps = {key: self._range(flaw, key)[2] for key in self.keys[:-1]}
        self.known_slopes[flaw] = np.array(
            [
                (signature(flaw.changed({key: getattr(flaw, key) + step})) - signature(flaw)) / step
                for key, step in steps.items()
            ]
        )
        return self.known_slopes[flaw]

    def _range(self, flaw: Flaw, key: str) -> Triple:
        """The least and the most of a value, and the step that differentiates by it."""
        if key == "gain":
            return 0.5, 2.0, 1e-3
        if key == "k":
            return 0.0, self.scene.brick.k, 1e-4 * self.scene.brick.k
        axis = ("depth", "y", "x").index(key)
        size, wall = flaw.size[axis], 0.05 * min(flaw.size)
        least = wall + (size / 2 if axis else 0)
        return least, least + self.scene.brick.size[axis] - size - 2 * wall, 1e-4 * min(flaw.size)
