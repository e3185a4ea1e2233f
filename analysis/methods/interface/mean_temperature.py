"""The face's mean temperature, which also bears every error of the lamp and the camera."""

from dataclasses import dataclass

import numpy as np

from ...imaging.pixels import Mask
from ...inputs.measurements import Array
from ...inputs.settings import relative_std
from .readings import Readings
from .settings import Known

_FLUX_SPREAD = 0.05  # relative, unless more is stated
_OFFSET_SPREAD = 2.0  # K, between the camera and `known.ambient`
_DELAY_SPREAD = 0.005  # of the lamp's start, as a fraction of the record


def stated_flux_spread(known: Known) -> float:
    return relative_std(known.flux) or 0.0


@dataclass(frozen=True)
class MeanTemperature:
    """The slots' means, allowing for errors of the lamp's flux, the camera's offset and the lamp's start."""

    ambient: float
    measured: Array
    """Above the ambient temperature."""
    trusted: Mask
    errors: Array
    """What one standard deviation of each error adds, indexed [slot, error]."""
    precision: Array
    """The inverse covariance of the means."""
    flux_spread: float

    @classmethod
    def of(
        cls, readings: Readings, known: Known, rise: Array, sensitivity: Array | None = None
    ) -> "MeanTemperature":
        """Given the `sensitivity` of `rise` to the map's level, a misfit that it cannot mend is doubted."""
        time, spread = readings.sequence.time, max(_FLUX_SPREAD, stated_flux_spread(known))
        ambient = known.ambient or float(readings.mean_temperature[0])
        measured = readings.mean_temperature - ambient
        delay = _DELAY_SPREAD * time[-1] * np.where(time > 0, np.gradient(rise, time), 0)
        errors = np.column_stack([spread * rise, np.full_like(rise, _OFFSET_SPREAD), delay])
        variances = readings.noise**2 / readings.readings
        # Just after a switching, the rise is too steep for a delay to act in proportion.
        ages = np.where(time > (off := known.heater_off or np.inf), time - off, time)
        trusted = (ages <= 0) | (ages > 6 * _DELAY_SPREAD * time[-1])
        variances[~trusted] += rise.max() ** 2
        if sensitivity is not None:
            misfit = variances * (_precision(variances, np.c_[errors, sensitivity]) @ (measured - rise))
            misfit, expected = misfit[trusted], variances[trusted]
            # What exceeds the noise may have any shape, so every slot is doubted by the whole of it.
            variances += max(0.0, misfit @ misfit - expected.sum() - 2 * np.linalg.norm(expected))
        return cls(ambient, measured, trusted, errors, _precision(variances, errors), spread)

    def cost(self, rise: Array) -> float:
        return float((self.measured - rise) @ self.precision @ (self.measured - rise))

    def fitted(self, rise: Array) -> Array:
        """`rise`, with the likeliest errors added."""
        return rise + self.errors @ (self.errors.T @ self.precision @ (self.measured - rise))

    def delay(self, rise: Array, time: Array) -> float:
        """The likeliest lateness of the lamp."""
        return float(-_DELAY_SPREAD * time[-1] * self.errors[:, 2] @ self.precision @ (self.measured - rise))

    def gain(self, rise: Array) -> float:
        """The flux found, over the flux stated."""
        return 1 + float(self.gain_influence @ (self.measured - rise))

    @property
    def gain_influence(self) -> Array:
        """How `gain` follows the measured means."""
        return self.flux_spread * self.errors[:, 0] @ self.precision

    @property
    def gain_variance(self) -> float:
        """Were the map known."""
        return max(0.0, self.flux_spread * float(self.flux_spread - self.gain_influence @ self.errors[:, 0]))


def _precision(variances: Array, errors: Array) -> Array:
    """The inverse of diag(variances) + errors·errorsᵀ, whose two parts differ by many decades."""
    scale = 1 / np.sqrt(variances)
    vectors, sizes, _ = np.linalg.svd(errors * scale[:, None])
    scaled = vectors * scale[:, None]
    return np.asarray(scaled / (1 + np.pad(sizes, (0, len(scale) - len(sizes))) ** 2) @ scaled.T)
