"""The frames as cosine modes of the face, each with a few smooth terms in time.

What is random on a brick's face, and alike everywhere, is nearly independent from one mode to the next.
"""

import numpy as np
from scipy.fft import dct

from ...imaging.pixels import at_most
from ...imaging.radiometry import band_radiance
from ...inputs.measurements import Array
from .column import Column
from .scene import Scene

_TERMS = 10
_MOST_MODES = 1500
_MODES_ACROSS = (14, 96)
"""For flaws that cross the brick. They lie in the first row of modes; the others show the unevenness."""
_RING = 0.03
"""Modes whose wavenumbers differ by less than this share are taken to behave alike."""
_BAND = (8e-6, 14e-6)


class Modes:
    """Called with a cube [slot, row, column], it gives [row mode, column mode, term].

    The camera's noise comes out white, with the variance of one cell in one frame.
    """

    def __init__(self, scene: Scene, across: bool) -> None:
        self.scene, self.column = scene, Column(scene)
        self.gain = _gain_effect(self.column.face, scene.brick.ambient)
        """For each slot, the kelvins by which the face would seem hotter if it radiated twice as well."""
        # Near the cold edges every pattern is fainter. Undoing that makes the face alike everywhere.
        least, local = 0.05 * self.gain.max(), _gain_effect(scene.sound, scene.brick.ambient)
        self.evening = (self.gain[:, None, None] + least) / (local + least)
        counts = np.array([len(times) for times in scene.readings.times])
        self.weights = np.sqrt(counts / np.mean(self.evening**2, axis=(1, 2)))
        self.age = np.sqrt(np.maximum(scene.readings.time - scene.exposed, 0) / scene.duration)
        """Of each slot, from 0 to 1, as the root of time."""
        powers = np.polynomial.legendre.legvander(2 * self.age - 1, min(_TERMS, len(counts)) - 1)
        self.terms = np.linalg.qr(self.weights[:, None] * powers)[0].T * self.weights
        cells = scene.sound.shape[1:]
        kept = _MODES_ACROSS if across else at_most(cells, _MOST_MODES)
        self.cosines = [
            dct(np.eye(n), axis=0, norm="ortho")[:most] for n, most in zip(cells, kept, strict=True)
        ]
        """For y and for x, indexed [mode, cell]."""
        self.spacing = [float(np.diff(scene.centres(axis))[0]) for axis in (1, 2)]
        self.along = [
            np.pi * np.arange(len(waves)) / (waves.shape[1] * step)
            for waves, step in zip(self.cosines, self.spacing, strict=True)
        ]
        """The wavenumbers in y and in x."""
        self._sort_into_rings()
        self.answers = self.column.answers(self.wavenumbers)

    def _sort_into_rings(self) -> None:
        """Modes that are constant along y or x get rings of their own: stripes and long holes lie in them."""
        size = np.hypot.outer(*self.along)
        row, column = np.indices(size.shape)
        steps = np.round(np.log(size + 1e-9) / _RING).astype(int)
        keys, rings, counts = np.unique(
            4 * steps + (row == 0) + 2 * (column == 0), return_inverse=True, return_counts=True
        )
        self.rings, self.counts = rings.reshape(size.shape), counts
        self.wavenumbers = np.bincount(self.rings.ravel(), size.ravel()) / counts
        self.constant = keys % 2 == 1, keys % 4 >= 2
        """Whether each ring is so along y, and along x."""

    def __call__(self, cube: Array) -> Array:
        rows, columns = self.cosines
        terms = np.tensordot(self.terms, self.evening * cube, 1)
        return np.asarray(np.moveaxis(rows @ terms @ columns.T, 0, -1))

    def cube(self, modes: Array) -> Array:
        """The smooth cube that has these modes."""
        faces = self.cosines[0].T @ np.moveaxis(modes, -1, 0) @ self.cosines[1]
        return np.asarray(np.tensordot((self.terms / self.weights**2).T, faces, 1) / self.evening)

    def of_product(self, along_y: Array, along_x: Array) -> Array:
        """The modes of an evened pattern that is, in each slot, a profile in y times one in x."""
        rows, columns = along_y @ self.cosines[0].T, along_x @ self.cosines[1].T
        return np.asarray(np.moveaxis((self.terms[:, None] * rows.T) @ columns, 0, -1))

    def of_cause(self, cause: Array, answer: Array) -> Array:
        """The modes of what a map [row, column] does, given each ring's `answer` to it."""
        sizes = self.cosines[0] @ cause @ self.cosines[1].T
        return np.asarray(sizes[..., None] * (answer @ self.terms.T)[self.rings])


def _gain_effect(kelvin: Array, ambient: float) -> Array:
    table = np.linspace(ambient, max(kelvin.max(), ambient) + 1, 200)
    radiance = band_radiance(table, _BAND)
    return np.asarray(np.interp(kelvin, table, (radiance - radiance[0]) / np.gradient(radiance, table)))
