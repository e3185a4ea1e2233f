"""A map, with the assumptions under which it is judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inputs.measurements import Array
from .mean_temperature import MeanTemperature
from .model import Field
from .prior import Prior
from .readings import Readings
from .weighting import Weighting

_ROUGHLY = 1e-2


@dataclass(frozen=True)
class State:
    """The means decide the lamp's flux, which then scales the contrast. Derivatives allow for that."""

    readings: Readings
    field: Field
    prior: Prior
    weighting: Weighting
    history: MeanTemperature

    @classmethod
    def judged(cls, readings: Readings, field: Field, prior: Prior) -> "State":
        """With the weights taken from this map's residuals."""
        model, rise = field.model, readings.means(field.rise)
        history = MeanTemperature.of(readings, model.known, rise, readings.means(field.local_sensitivity()))
        residuals = readings.less(history.gain(rise) * field.rise)
        return cls(
            readings, field, prior, Weighting.of(readings, field, residuals, history.precision), history
        )

    @cached_property
    def gain(self) -> float:
        """The flux found, over the flux stated."""
        return self.history.gain(self.readings.means(self.field.rise))

    @cached_property
    def _contrast(self) -> Array:
        return self.readings.contrast(self.field.rise)

    def residuals(self) -> Array:
        """The errors of the lamp and the camera stay in their means, whose weights allow for them."""
        modelled = self.history.ambient + self.field.rise + (self.gain - 1) * self._contrast
        return self.readings.less(modelled)

    def cost(self, causes: Array) -> float:
        residuals = self.residuals()
        return float(np.vdot(residuals, self.weighting(residuals)) + np.vdot(causes, causes))

    def pull(self, residuals: Array, tolerance: float) -> Array:
        """Where these residuals draw the map: the Jacobian's transpose, times them weighted."""
        weighted = self.weighting(residuals)
        through_means = (self.gain - 1) * weighted.sum(axis=(1, 2))
        through_means += self.history.gain_influence * np.vdot(self._contrast, weighted)
        return self.field.gradient(self.gain * weighted - self.readings.shared_out(through_means), tolerance)

    def stiffness(self, causes: Array) -> Array:
        """The Gauss-Newton matrix, times a change of the prior's causes."""
        change = self.field.change(self.prior.spread(causes), _ROUGHLY)
        less_gain = self.history.gain_influence @ self.readings.means(change)
        change += (self.gain - 1) * self.readings.contrast(change) - less_gain * self._contrast
        return causes + self.prior.gather(self.pull(change, _ROUGHLY))
