"""The radial fit at every pixel.

The model's curves form a smooth family in two numbers, and a dozen shapes span them all. So each pixel is
reduced to its share of those shapes, in one pass over the frames, and fitted against a table of the model.
"""

from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from ...inputs.measurements import Array, Frames
from ...method import Progress
from .tube import Tube, Values

_REACH = np.log(8)
"""The table spans this factor either way from the whole region's Biot number and diffusion time."""
_NODES = 14
_SHAPES = 12
_BATCH_OF_FRAMES, _BATCH_OF_PIXELS = 32, 4096
_MOST_MISSING = 0.2


def fit_pixels(tube: Tube, values: Values, frames: Frames, progress: Progress) -> dict[str, Array]:
    """Maps of the fitted `k` or `h`, and of `alpha`. A pixel that is dead, or far from the rest, is NaN."""
    wall, thickness, readings = tube.wall(values), values["wall_thickness"], tube.readings
    centre = np.array([wall.biot, thickness**2 * wall.rho_cp / wall.k])
    frames = frames.between(*readings.heated.series.time[[0, -1]])
    coarse = Tube(tube.problem, readings.thinned(2000))

    def curve(point: Array) -> Array:
        return coarse.surface(tube.scaled(values, *centre * np.exp(_REACH * point)), frames.time)

    nodes = np.array(list(product(chebyshev.chebpts1(_NODES), repeat=2)))
    typical = curve(np.zeros(2))
    curves = np.array([curve(node) - typical for node in nodes])
    if readings.on_baseline:  # each pixel has its own zero, to which the shapes must be blind
        curves -= curves.mean(axis=1, keepdims=True)
    shapes = np.linalg.svd(curves, full_matrices=False)[2][:_SHAPES]
    shares = _project(
        frames, typical + readings.surface.zero + values.get("surface_zero", 0.0), shapes, progress
    )
    table = curves @ shapes.T
    batches = np.array_split(shares, len(shares) // _BATCH_OF_PIXELS + 1)
    factors = np.exp(_REACH * np.concatenate([_locate(batch, nodes, table) for batch in batches]))
    name = tube.problem.options.fitted
    first = values["k"] / factors[:, 0] if name == "k" else values["h"] * factors[:, 0]
    alpha = wall.k / wall.rho_cp / factors[:, 1]
    return {name: first.reshape(frames.shape), "alpha": alpha.reshape(frames.shape)}


def _project(frames: Frames, typical: Array, shapes: Array, progress: Progress) -> Array:
    """Each pixel's departure from the typical curve, by shape. A missing reading repeats the last one."""
    size = frames.shape[0] * frames.shape[1]
    shares, missing, last = np.zeros((len(shapes), size)), np.zeros(size), np.zeros(size, np.float32)
    for first in range(0, len(frames), _BATCH_OF_FRAMES):
        indices = range(first, min(first + _BATCH_OF_FRAMES, len(frames)))
        batch = np.empty((len(indices), size), np.float32)
        for row, index in zip(batch, indices, strict=True):
            np.subtract(frames.read(index).ravel(), np.float32(typical[index]), out=row)
            if (absent := ~np.isfinite(row)).any():
                row[absent] = last[absent]
                missing += absent
            last = row
        shares += shapes[:, indices].astype(np.float32) @ batch
        progress(0.7 * indices.stop / len(frames))
    return np.where(missing > _MOST_MISSING * len(frames), np.nan, shares).T


def _locate(shares: Array, nodes: Array, table: Array) -> Array:
    """Gauss-Newton for many pixels at once, on the Chebyshev interpolant of the table."""
    basis = np.kron(*[chebyshev.chebvander(nodes[:_NODES, 1], _NODES - 1)] * 2)
    series = np.linalg.solve(basis, table).reshape(_NODES, _NODES, -1)
    derivative = chebyshev.chebder(np.eye(_NODES))
    points = nodes[np.argmin(np.sum(table**2, axis=1) - 2 * np.nan_to_num(shares) @ table.T, axis=1)]
    moving = np.flatnonzero(np.isfinite(shares[:, 0]))
    for _ in range(20):
        x, y = (chebyshev.chebvander(column, _NODES - 1) for column in points[moving].T)
        along, across = np.tensordot(x, series, 1), np.tensordot(x[:, :-1] @ derivative, series, 1)
        error = shares[moving] - (y[:, None] @ along)[:, 0]
        slopes = np.concatenate([y[:, None] @ across, (y[:, :-1] @ derivative)[:, None] @ along], axis=1)
        normal = slopes @ slopes.transpose(0, 2, 1) + 1e-12 * np.eye(2)
        step = np.clip(np.linalg.solve(normal, slopes @ error[..., None])[..., 0], -0.3, 0.3)
        points[moving] = np.clip(points[moving] + step, -1, 1)
        moving = moving[np.abs(step).max(axis=1) > 1e-5]
    points[moving] = points[~np.isfinite(shares[:, 0])] = np.nan
    return np.asarray(points)
