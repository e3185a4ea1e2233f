"""A map and the other unknowns, with the weights under which they are judged and what would improve them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...inputs.measurements import Array
from .level import Level
from .model import Field
from .patterns import Patterns, histories_of
from .prediction import Prediction
from .readings import Readings
from .unknowns import Unknowns
from .weighting import Weighting

_ROUGHLY = 1e-2
_BEST_SIGNAL_TO_NOISE = 6000  # of the whole contrast; beyond it, the fit would chase the errors of its grid


@dataclass(frozen=True)
class State:
    """The contrast decides the map's shape. Derivatives are at one level, with the best patterns."""

    prediction: Prediction
    patterns: Patterns
    weighting: Weighting
    level: Level
    residuals: Array
    misfit: float
    """Of the contrast, as the noise of one reading."""

    @classmethod
    def judged(
        cls, prediction: Prediction, before: "State | None" = None, *, steady: bool = False
    ) -> "State":
        """With the weights taken from these residuals. If `steady`, the contrast keeps those of `before`."""
        readings, field = prediction.readings, prediction.field
        if before is None:
            patterns = Patterns.of(prediction.unknowns, field.model.wavenumber)
            noise, steps = readings.noise, np.zeros(len(readings.readings))
        else:
            patterns = before.patterns
            noise, steps = before.weighting.noise, before.level.noise.steps
        histories = histories_of(prediction, steps)
        signal = math.sqrt(np.sum(readings.sequence.counts * readings.contrast(field.rise) ** 2))
        for last in (steady, True):
            weighting = Weighting(readings, field.model, histories, patterns.sizes, noise)
            left = readings.less(prediction.frames + patterns.interplay(prediction, histories))
            patterns = replace(patterns, found=weighting.likeliest_patterns(left, patterns.found))
            residuals = (left - patterns.frames(histories)) * (readings.sequence.counts > 0)
            misfit = weighting.misfit(residuals)
            noise = max(misfit, readings.noise, signal / _BEST_SIGNAL_TO_NOISE)
            if last or abs(math.log(noise / weighting.noise)) < 0.05:
                break
        return cls(
            prediction,
            patterns,
            weighting,
            Level.of(prediction, readings.means(residuals)),
            residuals,
            misfit,
        )

    @property
    def readings(self) -> Readings:
        return self.prediction.readings

    @property
    def field(self) -> Field:
        return self.prediction.field

    @property
    def unknowns(self) -> Unknowns:
        return self.prediction.unknowns

    @property
    def without_patterns(self) -> Readings:
        """As they would be under an even lamp, and with pixels that are all alike."""
        sequence = self.readings.sequence
        values = np.where(sequence.counts > 0, self.prediction.frames + self.residuals, np.nan)
        return replace(self.readings, sequence=replace(sequence, values=values))

    @cached_property
    def _bearing(self) -> Array:
        """Each cell's share in the level, as the face's mean temperature shows it."""
        sizes = np.linalg.norm(self.field.local_sensitivity(), axis=0) + 1e-30
        return np.asarray(sizes / sizes.sum())

    def levelled(self, log_change: Array) -> Array:
        """These changes of the map, less their change of its level."""
        return np.asarray(log_change - np.sum(self._bearing * log_change, axis=(-2, -1), keepdims=True))

    def unlevelled(self, gradient: Array) -> Array:
        """The transpose of `levelled`."""
        return np.asarray(gradient - self._bearing * gradient.sum(axis=(-2, -1), keepdims=True))

    @cached_property
    def _tension(self) -> Array:
        return self.weighting.of_residuals(self.residuals)

    @cached_property
    def pull(self) -> Array:
        """Where the residuals draw the map."""
        return self.unlevelled(self.field.gradient(self._tension, 1e-3))

    def pull_of(self, change: Array) -> Array:
        """Where a change of the frames draws the map."""
        return self.unlevelled(self.field.gradient(self.weighting(change), _ROUGHLY))

    def stiffness(self, log_change: Array) -> Array:
        """The Gauss-Newton matrix, times a change of the map."""
        return self.pull_of(self.field.change(self.levelled(log_change), _ROUGHLY))

    def fall(self, field: Field) -> float:
        """Of the contrast's chi-square, from this map to that."""
        change = field.rise - self.field.rise
        return float(np.vdot(change, 2 * self._tension - self.weighting(change)))
