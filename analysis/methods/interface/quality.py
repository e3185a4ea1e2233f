"""Whether the model describes the frames, and what the reader of a result should know."""

import math

import numpy as np
from scipy import ndimage

from ...inputs.measurements import Array
from ...result import FitSummary
from .fit import MapFit
from .patterns import GAIN, GLARE, LAMP, SHUTTER
from .state import State
from .unknowns import unstated

# Misfits are shares of the rise, rms, beyond the noise.
_GROSS, _NOTABLE = 0.005, 0.001
_SURPRISING, _INCREDIBLE = 3.5, 6.0  # departures from a prior, in its standard deviations
_HARDLY_SEEN, _UNSEEN = 1.25, 5.0  # factors by which the map may be off
_LARGEST_SHUTTER_STEP = 0.6  # K
_EDGE = 0.1  # of a side
_UNDERSTATED = 2.0


def judge(found: MapFit, error_factor: float) -> tuple[FitSummary, list[str]]:
    """With the warnings. `error_factor` is the factor by which the map may be off at a typical point."""
    state, readings = found.state, found.state.readings
    allowed = state.unknowns.problem.options.model_error or _GROSS
    surprises, misfits = _surprises(state), _misfits(state, min(allowed, _NOTABLE))
    reasons = [
        *(f"the model does not fit: {words}" for words, size in surprises.items() if size > _INCREDIBLE),
        *(f"the model does not fit: {words}" for words, size in misfits.items() if size > allowed),
    ]
    if not found.settled:
        reasons.append("the map did not settle")
    if error_factor > _UNSEEN:  # or a map with no flaws would pass any limit on them
        reasons.append("the frames do not see the interface; heat for longer, or more strongly")
    warnings = [] if reasons else [*surprises, *(f"std is widened, since {words}" for words in misfits)]
    if error_factor > _HARDLY_SEEN and not reasons:
        warnings.append(
            f"the frames hardly see the interface: the map may be off by a factor of {error_factor:.1f}"
        )

    counts = readings.sequence.counts
    residuals = readings.contrast(state.residuals) + mean_misfit(state)[:, None, None]
    mean = np.average(readings.mean_temperature, weights=readings.readings)
    square = np.average(residuals**2, weights=counts)
    summary = FitSummary(
        valid=not reasons,
        reason=next(iter(reasons), None),
        rms=math.sqrt(square),
        r2=1 - square / (np.average(readings.less(mean) ** 2, weights=counts) + 1e-30),
        points=int(np.count_nonzero(counts)),
        autocorrelation=np.vdot(residuals[1:], residuals[:-1]) / (np.vdot(residuals, residuals) + 1e-30),
    )
    return summary, [*warnings, *_remarks(state)]


def mean_misfit(state: State) -> Array:
    """The slots' means less the model's, without the shutter's steps."""
    return state.readings.means(state.residuals) - state.level.noise.steps


def _surprises(state: State) -> dict[str, float]:
    """The largest first."""
    unknowns, found = state.unknowns, {}
    for departure, name in sorted(zip(np.abs(unknowns.departures), unknowns.free, strict=True), reverse=True):
        if departure > _SURPRISING:
            parameter = unknowns.parameters[name]
            value = f"{unknowns.values[name]:.3g} {parameter.unit}".rstrip()
            words = f"the frames need {name} to be {value}, {departure:.1f} std from {parameter.start:.3g}"
            found[f"{words}; check it, the lamp and the camera's emissivity"] = float(departure)
    return found


def _misfits(state: State, notable: float) -> dict[str, float]:
    readings, found = state.readings, {}
    counts, time = readings.sequence.counts, readings.sequence.time
    rise = max(float(state.prediction.mean_rise.max()), readings.noise)
    trusted = state.level.noise.trusted
    means = mean_misfit(state) * trusted
    wander = math.sqrt(np.mean(means[trusted] ** 2))
    if wander > max(notable * rise, 4 * readings.noise * math.sqrt(np.mean(1 / readings.readings))):
        words = f"the face's mean is off by {wander:.2g} K rms, most at {time[np.abs(means).argmax()]:.3g} s"
        found[f"{words}; check the lamp's flux and steadiness, and the slabs' properties"] = wander / rise
    squares = counts * readings.contrast(state.residuals) ** 2 - (counts > 0) * readings.noise**2
    excess = math.sqrt(max(0, squares.sum() / counts.sum()))
    if state.misfit > 3 * readings.noise and (excess > notable * rise or state.misfit > 6 * readings.noise):
        words = f"the frames' pattern is off by {excess:.2g} K rms, {_whereabouts(state, squares)}"
        found[words] = excess / rise
    return found


def _whereabouts(state: State, squares: Array) -> str:
    slabs, time = state.field.model.slabs, state.readings.sequence.time
    worst = ndimage.uniform_filter(squares.sum(axis=0), 3)
    y, x = np.add(np.unravel_index(worst.argmax(), worst.shape), 0.5) / worst.shape
    place = f"most at {time[squares.sum(axis=(1, 2)).argmax()]:.3g} s and near"
    place += f" x = {1e3 * x * slabs.length:.0f} mm, y = {1e3 * y * slabs.width:.0f} mm"
    if min(x, y, 1 - x, 1 - y) < _EDGE:
        return f"{place}; check the region's edges, and look for a clamp or a draught there"
    return f"{place}; look for a reflection, a shadow, a draught or a movement"


def _remarks(state: State) -> list[str]:
    problem, readings, warnings = state.unknowns.problem, state.readings, []
    growth, jumps = state.patterns.growth, np.abs(np.diff(state.level.noise.steps))
    for index, words in (LAMP, "the lamp"), (GAIN, "the emissivity"), (GLARE, "the lamp's glare"):
        if growth[index] > _UNDERSTATED:
            warnings.append(f"{words} is {growth[index]:.1f} times as uneven as expected, which widens std")
    if jumps.max() > _LARGEST_SHUTTER_STEP or growth[SHUTTER] > 2 * _UNDERSTATED:
        jump = f"the frames jump at {readings.sequence.time[1 + jumps.argmax()]:.3g} s"
        warnings.append(f"{jump}, further or less evenly than a shutter makes them; look for a reflection")
    if keys := unstated(problem):
        taken = "std leaves that out" if problem.options.assume_ideal else "a usual one is assumed"
        warnings.append(f"no uncertainty is stated for {', '.join(keys)}, so {taken}")
    if readings.dead:
        warnings.append(f"{readings.dead} dead pixels were left out")
    return warnings
