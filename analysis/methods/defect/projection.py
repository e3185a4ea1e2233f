"""The part of the frames in which flaws are fitted, in standard deviations of its noise.

No real brick cools quite as the model does: its h varies over the face, and its edges are not where the
region says. Such errors are kelvins, a deep flaw's contrast a tenth of one. So every smooth or edge-shaped
pattern is projected out of each slot, from the data and the model alike.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from ...inputs.measurements import Array
from .scene import Scene

_MAD = 1.4826
"""Standard deviations per median absolute deviation."""


@dataclass(frozen=True)
class Projection:
    stain: Array
    """How much of the first slot is taken from each, as a pattern that is fixed to the face."""
    slots: Array
    """Whitens the noise in time."""
    rows: Array
    """For each slot, the matrix that is applied along y."""
    columns: Array

    def __call__(self, cube: Array) -> Array:
        return np.asarray(np.tensordot(self.slots, self.rows @ self.unstained(cube) @ self.columns, 1))

    def unstained(self, cube: Array) -> Array:
        return np.asarray(cube - self.stain * cube[0])

    def relief(self, contrast: Array) -> float:
        """The most, in kelvin, by which a contrast differs from anything that is projected out."""
        averaging = max(self.rows[0, 0].sum(), 1)
        return float(np.abs(self.rows @ contrast @ self.columns).max() / averaging)

    @property
    def freedom(self) -> float:
        """How many independent values it lets through."""
        return float(np.sum(self.rows**2, axis=(1, 2)) @ np.sum(self.columns**2, axis=(1, 2)))


def make_projection(scene: Scene, across: bool) -> Projection:
    """For flaws that lie `across` the width the rows are averaged; others are told from the rows' trend."""
    # Along two axes at once, two shapes remove every error that depends on x alone or on y alone.
    shapes = None if across else 2
    rows, columns = (np.eye(scene.sound.shape[axis]) - trends(scene, axis, shapes) for axis in (1, 2))
    if across:
        # A hole's open ends lose heat in ways of their own, so the rows near the sides are left out.
        inward = 0.5 - np.abs(scene.centres(1) / scene.brick.size[1] - 0.5)
        weights = np.interp(inward, [0.12, 0.25], [0, 1])
        rows = np.tile(weights / np.linalg.norm(weights), (len(columns), 1, 1))
    covariance = _noise(scene, rows[0] @ scene.anomaly[0] @ columns[0])
    # The projections differ between slots, so a fixed pattern has to go before them.
    share = covariance[1, 0] / covariance[0, 0] / scene.warmth[1].mean()
    unstain = np.eye(len(covariance))
    unstain[:, 0] -= share * scene.warmth.mean(axis=(1, 2))
    slots = np.linalg.inv(np.linalg.cholesky(unstain @ covariance @ unstain.T))
    return Projection(share * scene.warmth, slots, rows, columns)


def trends(scene: Scene, axis: int, count: int | None = None) -> Array:
    """For each slot, the projector onto what a sound brick's errors look like along y (1) or x (2)."""
    at = 2 * scene.centres(axis) / scene.brick.size[axis] - 1
    projectors = []
    for profile in scene.sound.mean(axis=3 - axis):
        edges, slope = profile - profile.max(), np.gradient(profile)
        # Level and colder edges; tilt and bow; edges that are wider, shifted, or unlike each other.
        shapes = np.array([at**0, edges, at, at**2, slope * (np.sign(at) - at), slope, edges * at][:count])
        basis = linalg.orth(shapes.T / (np.linalg.norm(shapes, axis=1) + 1e-12), rcond=0.02)
        projectors.append(basis @ basis.T)
    return np.array(projectors)


def _noise(scene: Scene, first: Array) -> Array:
    """A cell's covariance between slots: the camera's noise, and a pattern that is fixed to the face.

    The pattern, from the detector or from uneven emissivity, shows in the finest detail of every slot, or in
    what the projection keeps of the `first` slot, before any flaw can.
    """
    counts = np.array([len(times) for times in scene.readings.times])
    warmth = scene.warmth.mean(axis=(1, 2))
    detail = np.diff(np.diff(scene.anomaly, axis=1), axis=2).reshape(len(counts), -1) / 2
    weight = counts @ warmth**2
    fixed = (counts * warmth) @ detail / weight
    changing = np.sqrt(counts)[:, None] * (detail - np.outer(warmth, fixed))
    variance = _spread(changing) ** 2 * len(counts) / (len(counts) - 1) + (2e-5 * scene.readings.fall) ** 2
    pattern = max(
        _spread(fixed) ** 2 - variance / weight * (1 + 6 / np.sqrt(fixed.size)),
        np.mean(first**2) - variance / counts[0] * (1 + 4 / np.sqrt(first.size)),
        0,
    )
    return np.asarray(np.diag(variance / counts) + pattern * np.outer(warmth, warmth))


def smooth_rms(cube: Array) -> float:
    """The size of a misfit, with most of the noise averaged away."""
    return float(np.sqrt(np.mean(ndimage.uniform_filter(cube, (1, 5, 5)) ** 2)))


def _spread(values: Array) -> float:
    """The standard deviation, without the few large values that flaws cause."""
    sizes = np.abs(values)
    limit = 5 * _MAD * np.median(sizes) or np.inf
    return float(np.sqrt(np.mean(sizes[sizes < limit] ** 2)))
