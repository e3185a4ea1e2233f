"""Whether the model describes the frames, and what the reader of a result should know."""

import math

import numpy as np

from ...inputs.measurements import Array
from ...result import FitSummary
from .fit import MapFit
from .mean_temperature import stated_flux_spread
from .state import State

# A misfit is one that stands out of the noise, and is also beyond these.
_MEAN_MISFIT = 0.004  # of the largest rise
_CONTRAST_MISFIT = 0.1  # of the contrast
_SLIGHT = 5e-4  # of the largest rise
_HARDLY_SEEN, _UNSEEN = 1.2, 5.0
_ODD_FLUX, _WRONG_FLUX = 0.02, 0.1
_PATTERN_CHECK = "check that known.flux_variation covers the lamp, and that the emissivity is even"
_CHECK = "check the lamp's flux and start, the upper slab's thickness and properties, and the emissivity"


def fit_summary(found: MapFit, error_factor: float) -> FitSummary:
    """`error_factor` is the factor by which the map may be off at a typical point."""
    state, readings = found.state, found.state.readings
    counts = readings.sequence.counts
    residuals = readings.contrast(state.residuals()) + _mean_misfit(state)[:, None, None]
    mean = np.average(readings.mean_temperature, weights=readings.readings)
    square = np.average(residuals**2, weights=counts)
    reason = _misfit(state) or (None if found.settled else "the map did not settle")
    if reason is None and error_factor > _UNSEEN:  # or a map with no flaws would pass any limit on them
        reason = "the frames do not see the interface; heat for longer, or more strongly"
    return FitSummary(
        valid=reason is None,
        reason=reason,
        rms=math.sqrt(square),
        r2=1 - square / (np.average(readings.less(mean) ** 2, weights=counts) + 1e-30),
        points=int(np.count_nonzero(counts)),
        autocorrelation=np.vdot(residuals[1:], residuals[:-1]) / (np.vdot(residuals, residuals) + 1e-30),
    )


def _mean_misfit(state: State) -> Array:
    return state.history.measured - state.history.fitted(state.readings.means(state.field.rise))


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def _misfit(state: State) -> str | None:
    readings, largest = state.readings, float(state.field.rise.max())
    if _flux_is_off(state, _WRONG_FLUX):
        return f"the model does not fit: {_flux_needed(state)}; {_CHECK}"
    wander = _rms(_mean_misfit(state)[state.history.trusted])
    if wander > max(_MEAN_MISFIT * largest, 4 * _rms(readings.noise / np.sqrt(readings.readings))):
        return f"the model does not fit: the face's mean temperature is off by {wander:.2g} K rms; {_CHECK}"
    left, counts = state.weighting.unexplained(state.residuals()), readings.sequence.counts
    excess = math.sqrt(max(0, np.sum(left**2 - (counts > 0) * readings.noise**2) / counts.sum()))
    allowed = max(_CONTRAST_MISFIT * _rms(readings.contrast(state.field.rise)), _SLIGHT * largest)
    if state.weighting.strained and excess > allowed:
        return (
            f"the model does not fit: the frames' pattern is off by {excess:.2g} K rms; "
            f"{_PATTERN_CHECK} and the edges insulated"
        )
    return None


def _flux_is_off(state: State, allowed: float) -> bool:
    return abs(state.gain - 1) > max(allowed, 3 * stated_flux_spread(state.field.model.known))


def _flux_needed(state: State) -> str:
    return f"the frames need {max(0, 100 * state.gain):.0f} % of known.flux"


def warnings_on(state: State, error_factor: float) -> list[str]:
    readings, warnings = state.readings, []
    if _flux_is_off(state, _ODD_FLUX) and not _flux_is_off(state, _WRONG_FLUX):
        warnings.append(f"{_flux_needed(state)}; {_CHECK}")
    if error_factor > _HARDLY_SEEN:
        warnings.append(
            f"the frames hardly see the interface: the map may be off by a factor of {error_factor:.1f}"
        )
    if state.weighting.strained:
        warnings.append(f"the residuals are more than noise, which widens the intervals; {_PATTERN_CHECK}")
    if readings.dead:
        warnings.append(f"{readings.dead} dead pixels were left out")
    return warnings
