"""Gauss-Newton for the most probable map, with the prior and the noise estimated afresh at each step."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ...inputs.measurements import Array
from ...method import Progress, portion
from .krylov import solve
from .mean_temperature import MeanTemperature
from .model import Field, Model, Uniform
from .prior import Prior
from .readings import Readings
from .settings import Known, Slabs
from .state import State
from .surrogate import Surrogate

_MOST_STEPS = 16  # in each pass
_MOST_INNER_STEPS = 8
_LARGEST_STEP = 1.5  # in log conductance
_LOG_RANGE = 9.0  # either side of the upper slab's own conductance


@dataclass(frozen=True)
class MapFit:
    state: State
    settled: bool
    first_pass: Array
    """The log conductance under a prior that is the same everywhere."""


def fit_map(slabs: Slabs, known: Known, readings: Readings, progress: Progress) -> MapFit:
    """In two passes: the second expects features where the first found them."""
    model = Model(slabs, known, readings.sequence.times, readings.cells)
    visible = min(slabs.upper.thickness / 3, slabs.length / 30, slabs.width / 30)
    finest, flat = max(visible, 1 / model.wavenumber.max()), np.ones(readings.cells)
    prior = Prior(model.wavenumber * finest, np.log(slabs.upper.conductance), flat)
    start = State.judged(readings, Field(model, _best_level(slabs, known, readings) * flat), prior)
    first, _ = _settle(start, 0.3, portion(progress, 0, 0.6))
    found = first.field.log_conductance
    prior = first.prior.around(found, unseen=Surrogate(first).coverage < 0.5)
    state, settled = _settle(_retimed(replace(first, prior=prior)), 0.1, portion(progress, 0.6, 1))
    return MapFit(state, settled, found)


def refit_map(slabs: Slabs, known: Known, start: State) -> State:
    """Follow a small change of the model's inputs, under the same prior and the same noise."""
    model = Model(slabs, known, start.readings.sequence.times, start.readings.cells)
    state = State.judged(start.readings, Field(model, start.field.log_conductance), start.prior)
    state = replace(state, weighting=replace(start.weighting, mean_precision=state.history.precision))
    surrogate = Surrogate(state)
    for _ in range(2):
        state = replace(state, field=_step(state, surrogate, state.pull(state.residuals(), 1e-3))[0])
    return state


def _retimed(state: State) -> State:
    """With the frames timed from the lamp's true start. The weights allow only for a slight delay."""
    readings, model = state.readings, state.field.model
    delay = state.history.delay(readings.means(state.field.rise), readings.sequence.time)
    if not 1e-3 < abs(delay) / readings.sequence.time[-1] < 0.03:  # more is a misfit
        return state
    readings = readings.delayed(delay)
    model = Model(model.slabs, model.known, readings.sequence.times, readings.cells)
    return State.judged(readings, Field(model, state.field.log_conductance), state.prior)


def _best_level(slabs: Slabs, known: Known, readings: Readings) -> float:
    """The log conductance of the best uniform interface."""
    uniform, centre = Uniform(slabs, known, readings.sequence.times), float(np.log(slabs.upper.conductance))

    def cost(level: float) -> float:
        rise = uniform.rise(np.exp(level))
        return MeanTemperature.of(readings, known, rise).cost(rise) + ((level - centre) / 3) ** 2

    best = min(centre + np.arange(-_LOG_RANGE, _LOG_RANGE, 0.5), key=cost)
    return float(optimize.minimize_scalar(cost, bounds=(best - 0.5, best + 0.5), method="bounded").x)


def _settle(state: State, tolerance: float, progress: Progress) -> tuple[State, bool]:
    """Step until the noise is steady, and chi-square falls by less than `tolerance` for each mode seen."""
    calm_steps = 0
    for count in range(1, _MOST_STEPS + 1):
        surrogate, pull = Surrogate(state), state.pull(state.residuals(), 1e-3)
        # Once the noise has stopped falling, the prior is given less and less room, or it would oscillate.
        chosen = _chosen_prior(state, surrogate, pull)
        state = replace(state, prior=state.prior.towards(chosen, 0.6**calm_steps))
        field, fall = _step(state, surrogate, pull)
        noise, state = state.weighting.noise, State.judged(state.readings, field, state.prior)
        fall /= 1 + surrogate.seen(state.prior).sum()
        progress(1 - 0.75**count)
        calm_steps += state.weighting.noise > 0.7 * noise
        if fall < tolerance and abs(np.log(state.weighting.noise / noise)) < 0.05:
            return state, True
    return state, fall < 1


def _chosen_prior(state: State, surrogate: Surrogate, pull: Array) -> Prior:
    prior = state.prior
    for _ in range(2):
        causes = prior.causes(state.field.log_conductance)
        causes += surrogate.solve(prior, prior.gather(pull) - causes, 1e-3)
        prior = prior.refitted(causes, surrogate.seen(prior))
    return prior


def _step(state: State, surrogate: Surrogate, pull: Array) -> tuple[Field, float]:
    """The next map, and how much lower its cost is."""
    prior, field = state.prior, state.field
    causes = prior.causes(field.log_conductance)
    step = solve(
        state.stiffness,
        prior.gather(pull) - causes,
        lambda residual: surrogate.solve(prior, residual, 0.03),
        tolerance=0.1,
        most=_MOST_INNER_STEPS,
    )
    step *= min(1, _LARGEST_STEP / (np.abs(prior.spread(step)).max() + 1e-30))
    before = state.cost(causes)
    for _ in range(6):
        trial = Field(field.model, prior.centre + prior.spread(causes + step), field)
        if (fall := before - replace(state, field=trial).cost(causes + step)) > 0:
            return trial, fall
        step /= 3
    return field, 0.0
