"""Test bricks from the paper's explicit scheme, which shares no code with the product's solver."""

import numpy as np
from scipy.interpolate import RectBivariateSpline

from thermorig.analysis.inputs.measurements import Frames, Measurements
from thermorig.analysis.method import Problem
from thermorig.analysis.methods.defect.method import Defect
from thermorig.analysis.methods.defect.settings import BrickSpecimen, Known, Options

SIGMA = 5.670374419e-8
BRICK = {"length": 0.215, "width": 0.1, "thickness": 0.045, "k": 1.0, "rho_cp": 1.9e6, "emissivity": 0.93}
AMBIENT = 298.15
CONVECTION = {"h_top": 11.6, "h_side": 10.7, "h_bottom": 5.8}


def cylinder(x, depth, diameter, k=0.0263):
    return lambda z, y, at: np.hypot(z - depth - diameter / 2, at - x) + 0 * y < diameter / 2, k


def sphere(x, y, depth, diameter, k=0.0263):
    centre = depth + diameter / 2
    return lambda z, v, at: (z - centre) ** 2 + (v - y) ** 2 + (at - x) ** 2 < diameter**2 / 4, k


def box(x, y, depth, length, width, thickness, k=0.0263):
    def inside(z, v, at):
        return (abs(at - x) < length / 2) & (abs(v - y) < width / 2) & (z > depth) & (z < depth + thickness)

    return inside, k


def _share(inside, cells, steps, faces=None, samples=4):
    """How much of each cell lies inside a defect; or of each face between cells along the axis `faces`."""
    counts = [1 if axis == faces else samples for axis in range(3)]
    points = [
        np.arange(1, n) * step if axis == faces else (np.arange(n * samples) + 0.5) * step / samples
        for axis, (n, step) in enumerate(zip(cells, steps, strict=True))
    ]
    shape = [n for along, count in zip(points, counts, strict=True) for n in (len(along) // count, count)]
    return inside(*np.ix_(*points)).reshape(shape).mean(axis=(1, 3, 5))


def explicit(brick, defects, initial, times, cells, dt=None, convection=CONVECTION, dtype=float):
    """The top face at each of `times`, over the centres of (thickness, width, length) `cells`."""
    steps = [brick[key] / n for key, n in zip(("thickness", "width", "length"), cells, strict=True)]
    capacity = np.full(cells, brick["rho_cp"])
    links = [np.diff(capacity, axis=axis) + brick["k"] for axis in range(3)]
    for inside, k in defects:
        capacity -= (brick["rho_cp"] - 1170) * _share(inside, cells, steps)
        for axis in range(3):
            links[axis] -= (brick["k"] - k) * _share(inside, cells, steps, axis)
    links = [(link / step**2).astype(dtype) for link, step in zip(links, steps, strict=True)]
    dt = dt or 0.4 * brick["rho_cp"] / brick["k"] / sum(step**-2 for step in steps)
    ahead = [(*[slice(None)] * axis, slice(1, None)) for axis in range(3)]
    behind = [(*[slice(None)] * axis, slice(-1)) for axis in range(3)]
    # Air would need far shorter steps: cells in a defect get the least capacity that is stable.
    total = np.zeros(cells)
    for axis, link in enumerate(links):
        total[ahead[axis]] += link
        total[behind[axis]] += link
    ease = (1 / np.maximum(capacity, 1.02 * dt * total)).astype(dtype)
    faces = [((0,), 0, "h_top"), ((-1,), 0, "h_bottom")]
    faces += [((*[slice(None)] * axis, end), axis, "h_side") for axis in (1, 2) for end in (0, -1)]

    def surface(centres, axis, key):
        """The loss, and the temperature half a cell away: one Newton step on the face's heat balance."""
        radiation, resistance = brick["emissivity"] * SIGMA, steps[axis] / 2 / brick["k"]
        cube = centres * centres * centres
        loss = convection[key] * (centres - AMBIENT) + radiation * (cube * centres - AMBIENT**4)
        loss /= 1 + resistance * (convection[key] + 4 * radiation * cube)
        return loss, centres - resistance * loss

    field, now, film = np.full(cells, initial, dtype), 0.0, []
    for time in times:
        count = int(np.ceil((time - now) / dt - 1e-9))
        for _ in range(count):
            gain = np.zeros_like(field)
            for axis, link in enumerate(links):
                flow = link * (field[ahead[axis]] - field[behind[axis]])
                gain[behind[axis]] += flow
                gain[ahead[axis]] -= flow
            for nodes, axis, key in faces:
                gain[nodes] -= surface(field[nodes], axis, key)[0] / steps[axis]
            field += float((time - now) / count) * ease * gain
        now = time
        film.append(surface(field[0], 0, "h_top")[1] if time else field[0].copy())
    return np.array(film, float)


def resample(film, shape):
    """The same faces at the centres of other pixels."""
    old, new = ([(np.arange(n) + 0.5) / n for n in grid] for grid in (film.shape[1:], shape))
    return np.array([RectBivariateSpline(*old, face, bbox=[0, 1, 0, 1])(*new) for face in film])


def noisy(film, noise=0.1, seed=0):
    return (film + np.random.default_rng(seed).normal(0, noise, film.shape)).astype(np.float32)


def problem(times, frames, brick=BRICK, fit=None, **known):
    known = Known.model_validate({"ambient": f"{AMBIENT} K", **CONVECTION, **known})
    data = Measurements(frames=Frames.of(np.asarray(times, float), frames))
    return Problem(BrickSpecimen(id="brick", **brick), known, Options(**fit or {}), data)


def invert(*arguments, **keys):
    return Defect().invert(problem(*arguments, **keys))
