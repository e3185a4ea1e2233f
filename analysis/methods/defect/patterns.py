"""The errors of a sound brick whose shapes are known, but not their sizes.

Each is given in modes, at the size of one standard deviation on an ordinary rig.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...inputs.measurements import Array
from .brick import Flaw
from .modes import Modes
from .unevenness import CAMERA, CONVECTION, START

EDGES, OPEN_ENDS = "edge losses", "open ends"
_LEVEL = 0.003
"""Of the face's mean in a slot, as a share of its rise."""
_DRIFT, _BLEEDING = 0.2, 0.2  # K
_JITTER = 0.2  # s
_VIGNETTING = 0.015
_TILT = 0.01
"""Of the start, from the middle to an end, as a share of the rise."""
_RIM, _RIM_WIDTHS = 0.3, (0.03, 0.08, 0.2)
"""By this share h rises towards the edges, over these shares of the face's shorter side."""
_SHIFT = 0.005
"""Of an edge in the picture, as a share of the face's longer side."""
_BLUR = 0.3
"""Half the variance of the lens's blur, in cells squared."""
_SIDE_LOSS, _SIDE_PATCHES, _SIDE_REACH = 0.15, 0.03, 0.05
"""Shares of a cold edge: of its depth, of that from place to place along it, and of its width."""
_SIDE_COURSE, _SIDE_SHAPE = 0.007, 0.006
"""The shares of its depth that may take another course in time, and any smooth shape at all."""


def known_patterns(modes: Modes) -> Iterator[tuple[str, Array]]:
    yield from _of_each_slot(modes)
    yield from _broad(modes)
    for axis, sign in product((1, 2), (-1, 1)):
        for cause, shape, waves in _at_edge(modes, axis, sign):
            for wave in range(waves):
                ripple = np.tile(np.cos(np.pi * wave * (_places(modes)[2 - axis] + 1) / 2), (len(shape), 1))
                yield cause, modes.of_product(*((shape, ripple) if axis == 1 else (ripple, shape)))


def open_ends(modes: Modes, cylinder: Flaw) -> Iterator[Array]:
    """A hole's ends may lose as much heat as the sides around them, or none."""
    answer = modes.answers.opening[..., np.abs(modes.column.depths - cylinder.centre[0]).argmin()]
    nearest = np.argsort(np.abs(modes.scene.centres(2) - cylinder.x))[:2]
    for cell in product((0, -1), nearest):
        opening = np.zeros(modes.evening.shape[1:])
        opening[cell] = np.pi / 4 * cylinder.size[0] ** 2 / np.prod(modes.spacing)
        yield modes.of_cause(opening, answer)


def _places(modes: Modes) -> list[Array]:
    """Of the rows and the columns, from −1 to 1."""
    return [2 * modes.scene.centres(axis) / modes.scene.brick.size[axis] - 1 for axis in (1, 2)]


def _profiles(cube: Array) -> list[Array]:
    return [cube.mean(axis=2), cube.mean(axis=1)]


def _of_each_slot(modes: Modes) -> Iterator[tuple[str, Array]]:
    """The level, which a draught moves, the frames' timing, and a camera's drift, worse in the corners."""
    scene, (y, x) = modes.scene, _places(modes)
    by_row, by_column = _profiles(modes.evening / np.sqrt(modes.evening.mean(axis=(1, 2), keepdims=True)))
    rise, rate = scene.sound - scene.brick.ambient, np.gradient(scene.sound, scene.readings.time, axis=0)
    for term in modes.terms / modes.weights**2:
        term = term / np.sqrt(np.mean(term**2))
        yield CONVECTION, modes(_LEVEL * term[:, None, None] * rise)
        yield CAMERA, modes(_JITTER * term[:, None, None] * rate)
        for m, n in (0, 0), (1, 0), (0, 1), (2, 0), (0, 2):
            size = _DRIFT / (4 if m + n else 1)
            yield CAMERA, size * modes.of_product(term[:, None] * by_row * y**m, by_column * x**n)


def _broad(modes: Modes) -> Iterator[tuple[str, Array]]:
    scene, answers, (y, x) = modes.scene, modes.answers, _places(modes)
    rise, gain = scene.initial - scene.brick.ambient, np.tile(modes.gain, (len(modes.wavenumbers), 1))
    for m, n in product(range(4), repeat=2):
        if m + n <= 3:
            shape = np.outer(y**m, x**n) / (1 if m + n <= 2 else 3)
            yield START, modes.of_cause(_TILT * rise * shape, answers.start)
            yield CAMERA, modes.of_cause(_VIGNETTING * shape, gain)
            yield CONVECTION, modes.of_cause(_RIM / 3 * shape, answers.convection)
    _, width, length = scene.brick.size
    for reach in min(width, length) * np.array(_RIM_WIDTHS):
        sides = np.exp((np.abs(y)[:, None] - 1) * width / 2 / reach) + 0 * x
        ends = np.exp((np.abs(x) - 1) * length / 2 / reach) + 0 * sides
        for rim in sides, ends, np.minimum(sides, ends), sides * ends, sides * y[:, None] / 3, ends * x / 3:
            yield CONVECTION, modes.of_cause(_RIM * rim, answers.convection)


def _at_edge(modes: Modes, axis: int, sign: int) -> Iterator[tuple[str, Array, int]]:
    """Profiles [slot, cell] across one edge, each with the number of cosines by which it varies along it."""
    scene, size, spacing = modes.scene, modes.scene.brick.size, modes.spacing[axis - 1]
    place, profile = _places(modes)[axis - 1], _profiles(scene.sound)[axis - 1]
    near = _profiles(modes.evening)[axis - 1] * (1 + np.tanh(4 * sign * place)) / 2
    coldness = near * (profile.max(axis=1, keepdims=True) - profile)
    slope = near * np.gradient(profile, spacing, axis=1)
    distance, cell = (1 - sign * place) * size[axis] / 2, np.arange(len(place))[::-sign]
    inward = distance / (np.minimum(scene.cooled * modes.age, size[axis] / 4)[:, None] + spacing)
    waves = int(np.clip(4 * size[3 - axis] / size[axis], 4, 8))
    yield EDGES, _SIDE_LOSS * coldness, 1
    yield EDGES, _SIDE_PATCHES * coldness, waves
    yield EDGES, _SIDE_REACH * slope * distance, 1
    yield CAMERA, _SHIFT * max(size[1:]) * slope, 3
    yield CAMERA, _BLUR * spacing * np.gradient(slope, axis=1), 1
    if scene.ideal:
        return
    for order, course in enumerate(np.polynomial.legendre.legvander(2 * modes.age - 1, 5).T[..., None]):
        if order < 3:
            yield from (
                (EDGES, _SIDE_COURSE * course * shape, waves) for shape in (coldness, slope * distance)
            )
        # The outermost cells may see a little of what lies beyond the brick.
        yield from ((CAMERA, _BLEEDING / 2**order * course * (cell == n), 2 - n) for n in (0, 1))
        for middle in np.arange(0, 4, 0.6):
            bump = coldness.max(axis=1, keepdims=True) * np.exp(-2 * (inward - middle) ** 2 - middle / 1.5)
            yield EDGES, _SIDE_SHAPE / 2**order * course * bump, 1
