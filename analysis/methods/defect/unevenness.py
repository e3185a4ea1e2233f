"""What is random in a sound brick's frames, and how much of each kind these frames hold.

Each cause is a sum of Gaussian fields of several lengths. Its covariance within a mode follows from the
physics, but for one factor for each length. The factors start at an ordinary brick's, and are then fitted
by their likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from .modes import Modes

NOISE, CLAY, CONVECTION = "fit", "uneven clay", "uneven convection"
EMISSIVITY, START, CAMERA, AIR = "uneven emissivity", "uneven start", "camera", "air currents"
ORDINARY = {CLAY: 0.03, CONVECTION: 0.05, EMISSIVITY: 0.004, START: 0.002, AIR: 0.0002}
"""The rms of each on an ordinary brick, as a share: of k, of h, of the emissivity, and twice of the rise."""
_LENGTHS = np.array([0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
"""Of the fields, as shares of the face's shorter side: 1 to 32 mm on a brick."""
_DOUBT = 3.0
"""The standard deviation of the logarithm of a factor, before the frames are seen."""
_ROUGHNESS = 0.01
"""The share of its effect by which a cause may differ from the linear theory."""


@dataclass(frozen=True)
class Unevenness:
    causes: list[str]
    sizes: Array
    """The ordinary rms of each field."""
    kernels: Array
    """The covariance that it then gives, indexed [field, ring, term, term]."""
    factors: Array

    @classmethod
    def ordinary(cls, modes: Modes) -> "Unevenness":
        absent = (CLAY, CONVECTION, START, AIR) if modes.scene.ideal else ()
        fields = [f for f in _fields(modes) if f[0] not in absent]
        causes, sizes, kernels = zip(*fields, strict=True)
        return cls(list(causes), np.array(sizes), np.array(kernels), np.ones(len(fields)))

    def covariance(self, cause: str | None = None) -> Array:
        chosen = [cause in (None, own) for own in self.causes]
        return np.tensordot(self.factors * chosen, self.kernels, 1)

    def rms(self, cause: str) -> float:
        """In the units of `ORDINARY`."""
        return float(np.sqrt(self.factors * self.sizes**2 @ [cause == own for own in self.causes]))

    def fitted(self, spread: Array, counts: Array) -> tuple["Unevenness", float]:
        """By Fisher's scoring, to the mean products `spread` of so many modes in each ring. Also the gain."""
        used = counts > 0
        kernels, spread, halves = self.kernels[:, used], spread[used], counts[used] / 2

        def cost(logs: Array) -> float:
            covariance = np.tensordot(np.exp(logs), kernels, 1)
            misfit = np.trace(np.linalg.solve(covariance, spread), axis1=1, axis2=2)
            return float(halves @ (np.linalg.slogdet(covariance)[1] + misfit) + logs @ logs / 2 / _DOUBT**2)

        logs, identity = np.log(self.factors), np.eye(spread.shape[-1])
        first = lowest = cost(logs)
        for _ in range(40):
            parts = np.exp(logs)[:, None, None, None] * kernels
            root = np.linalg.inv(np.linalg.cholesky(parts.sum(axis=0)))
            weight = np.sqrt(halves)[:, None, None]
            slopes = (weight * root @ parts @ root.mT).reshape(len(logs), -1)
            gradient = slopes @ (weight * (root @ spread @ root.mT - identity)).ravel() - logs / _DOUBT**2
            step = np.linalg.solve(slopes @ slopes.T + np.eye(len(logs)) / _DOUBT**2, gradient)
            # Upwards the step is one in the factor itself, which cannot overshoot.
            step = np.where(step > 0, np.log1p(np.abs(step)), np.maximum(step, -3))
            while (reached := cost(logs + step)) > lowest and np.abs(step).max() > 0.01:
                step /= 2
            logs, gained, lowest = logs + step, lowest - reached, reached
            if gained < 0.2:
                break
        # Frames without noise would otherwise be trusted beyond the arithmetic.
        logs[0] = max(logs[0], -6)
        return replace(self, factors=np.exp(logs)), first - lowest


def _fields(modes: Modes) -> Iterator[tuple[str, float, Array]]:
    """Each one's cause, ordinary size and kernel. The camera's noise comes first."""
    scene, answers, terms, age = modes.scene, modes.answers, modes.terms, modes.age
    rise, everywhere = scene.initial - scene.brick.ambient, np.ones(len(modes.wavenumbers))
    lengths = _LENGTHS * min(scene.brick.size[1:])
    apart = np.abs(np.subtract.outer(age, age))
    smooth = terms @ (np.outer(age, age) * np.exp(-((apart / 0.3) ** 2) / 2)) @ terms.T

    def spectrum(length: float) -> Array:
        cells = 4 * np.pi * length**2 / np.prod(modes.spacing)
        return np.asarray(cells * np.exp(-((modes.wavenumbers * length) ** 2)))

    def field(cause: str, size: float, power: Array, kernel: Array) -> tuple[str, float, Array]:
        return cause, size, size**2 * power[:, None, None] * kernel

    def through(answer: Array, correlation: Array | None = None) -> Array:
        """The kernel of answers [ring, slot, layer] to causes with this correlation between layers."""
        mixed = answer if correlation is None else answer @ correlation
        strongest = np.sum(mixed * answer, axis=2).max(axis=1)[:, None, None]
        return np.asarray(terms @ mixed @ (terms @ answer).mT + _ROUGHNESS**2 * strongest * smooth)

    noise, white, offset = 1e-3 * scene.readings.fall, np.eye(len(terms)), np.outer(*[terms.sum(axis=1)] * 2)
    yield field(NOISE, noise, everywhere, white)
    yield field(CAMERA, noise / 5, everywhere, offset)
    # How a change of emissivity fades as the face cools depends on the camera's band.
    linear = (modes.column.face - scene.brick.ambient) * modes.gain[0] / rise
    stain = through(np.stack([modes.gain, linear - modes.gain * linear[0] / modes.gain[0]], axis=1)[None])
    for stripes in modes.constant:
        yield from (field(CAMERA, noise / 2, 1.0 * stripes, kernel) for kernel in (white, offset))
        yield field(CAMERA, 1e-3, 1.0 * stripes, stain)
    for power in everywhere, *map(spectrum, lengths):
        yield field(EMISSIVITY, ORDINARY[EMISSIVITY] / np.sqrt(1 + len(lengths)), power, stain)
    patches, depths = through(answers.convection[..., None]), modes.column.depths
    restless = rise**2 * terms @ (np.outer(age, age) * np.exp(-apart / 0.3)) @ terms.T
    for length in lengths[1:]:
        share, power = 1 / np.sqrt(len(lengths) - 1), spectrum(length)
        layers = np.exp(-((np.subtract.outer(depths, depths) / length) ** 2) / 4)
        yield field(CONVECTION, share * ORDINARY[CONVECTION], power, patches)
        yield field(CLAY, share * ORDINARY[CLAY], power, through(answers.k, layers))
        yield field(CLAY, share * ORDINARY[CLAY] / 3, power, through(answers.rho_cp, layers))
        yield field(AIR, share * ORDINARY[AIR], power, restless)
    for length in lengths[-2:]:
        yield field(
            START, ORDINARY[START] / np.sqrt(2), spectrum(length), through(rise * answers.start[..., None])
        )
