"""The model as the camera sees it, and the sound brick that best matches the frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ...inputs.measurements import Array
from .brick import Brick, Flaw, Triple
from .mesh import Mesh, build_mesh
from .minimize import LeastSquares, levenberg_marquardt
from .model import Conduction, Film, contrast
from .readings import Readings

_USUAL_STEP = 0.005
"""A step in the misfit of the mean counts less beyond this share of the fall: the camera may have jumped."""
_WITHIN_CELL = (np.arange(4) + 0.5) / 4


@dataclass(frozen=True)
class Scene:
    """A brick that starts to cool from `initial` at the time `exposed`. Its arrays match the readings'."""

    readings: Readings
    brick: Brick
    initial: float
    exposed: float
    ideal: bool = False
    """Whether its clay, its air and its edges are taken to be even."""
    mesh_error: Array | float = 0.0
    """What a fine mesh adds to the sound brick. It hardly changes while the brick is fitted."""

    @property
    def duration(self) -> float:
        return float(self.readings.times[-1][-1]) - self.exposed

    @property
    def cooled(self) -> float:
        """How far the cooling reaches into the brick during the film."""
        return float(np.sqrt(self.brick.diffusivity * self.duration))

    def centres(self, axis: int) -> Array:
        """Of the cells, in metres along y (1) or x (2)."""
        return np.asarray(self._points(axis).mean(axis=1))

    def _points(self, axis: int) -> Array:
        edges = (self.readings.rows if axis == 1 else self.readings.columns) * self.brick.size[axis]
        return np.asarray(edges[:-1, None] + np.outer(np.diff(edges), _WITHIN_CELL))

    def slot_reader(self, film: Film) -> Array:
        counts = np.array([len(times) for times in self.readings.times])
        frames = film.time_reader(np.concatenate(self.readings.times) - self.exposed)
        return np.asarray(np.add.reduceat(frames, np.cumsum(counts) - counts) / counts[:, None])

    def look(self, film: Film) -> Array:
        rows, columns = (film.mesh[axis].reader(self._points(axis)).mean(axis=1) for axis in (1, 2))
        return film.read(self.slot_reader(film), rows, columns)

    def contrast(self, flaws: Sequence[Flaw], mesh: Mesh, substeps: int = 1) -> Array:
        return self.look(contrast(self.brick, mesh, flaws, self.initial, self.duration, substeps))

    @cached_property
    def alone(self) -> Callable[[Flaw], Array]:
        """The contrast of one flaw, on its own coarse mesh."""
        return cache(lambda flaw: self.contrast([flaw], build_mesh(self.brick, [flaw], self.duration)))

    def _sound_on(self, refinement: Triple, substeps: int) -> Film:
        # The mesh does not follow `exposed`, so that the fit of it is smooth.
        mesh = build_mesh(self.brick, [], float(self.readings.time[-1]) - self.readings.onset, refinement)
        return Conduction(self.brick, mesh).film(self.initial, self.duration, substeps)

    @cached_property
    def _film(self) -> Film:
        return self._sound_on((2, 2, 2), 1)

    @cached_property
    def sound(self) -> Array:
        return self.look(self._film) + self.mesh_error

    def sharpened(self) -> "Scene":
        """With the error of a fine mesh: a hundredth of a kelvin, in the wrong shape, shifts a deep flaw."""
        return replace(self, mesh_error=self.look(self._sound_on((3, 8, 10), 2)) - self.look(self._film))

    @property
    def anomaly(self) -> Array:
        """What the frames show that a sound brick would not."""
        return np.asarray(self.readings.values - self.sound)

    def _misfit(self, flaws: Array | float) -> Array:
        """Kelvin, weighted so that the face's pattern and the steps of its mean count about alike.

        On an uneven face only the mean is near the model's, and its first steps tell when cooling began.
        """
        readings, misfit = self.readings, self.anomaly - flaws
        faces = self._film.at(
            np.array([readings.onset, readings.time[0]]) - self.exposed, *map(self.centres, (1, 2))
        )
        first = np.median(readings.values[0]) - readings.hottest - np.diff(np.median(faces, axis=(1, 2)))
        steps = np.append(first, np.diff(misfit.mean(axis=(1, 2))))
        usual = _USUAL_STEP * readings.fall
        steps = usual * np.arcsinh(steps / usual)
        ages = np.sqrt((readings.time - readings.onset) / (readings.time[-1] - readings.onset))
        return np.append(
            misfit / np.sqrt(misfit.size), steps * np.sqrt(2 / (np.diff(ages, prepend=0) + 0.02))
        )

    def matched(self, flaws: Array | float, free: Sequence[str]) -> "Scene":
        """Fit the faces' losses, and those of `initial` and `exposed` that are `free`, beside the flaws."""
        readings, first = self.readings, float(self.readings.times[0][0])
        # Start, least, most and typical size.
        ranges = {
            "top_factor": (self.brick.top_factor, 0.2, 5.0, 1.0),
            "side_factor": (self.brick.side_factor, 0.0, 5.0, 1.0),
            "initial": (self.initial, readings.hottest - readings.fall, 2 * readings.hottest, readings.fall),
            "exposed": (self.exposed, 2 * readings.onset - readings.time[-1], first, first - readings.onset),
        }
        names = ["top_factor", "side_factor", *free]
        start, lower, upper, scale = np.array([ranges[name] for name in names]).T

        def at(point: Array) -> Scene:
            brick = replace(self.brick, top_factor=point[0], side_factor=point[1])
            return replace(self, brick=brick, **dict(zip(free, point[2:], strict=True)))

        def residuals(point: Array) -> Array:
            # In these units, a change of the model by 1e-4 of the fall ends the search.
            return at(point)._misfit(flaws) / (1e-4 * readings.fall)

        def slopes(point: Array, here: Array) -> Array:
            return np.array([(here - residuals(point - step)) / step.sum() for step in np.diag(1e-4 * scale)])

        return at(levenberg_marquardt(LeastSquares(residuals, slopes, start, lower, upper)).point)
