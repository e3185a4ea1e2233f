"""Gauss-Newton for the most probable map, with the prior and the noise estimated afresh at each step."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from ...method import Progress, portion
from .krylov import solve
from .level import first_level
from .model import Field
from .prediction import Prediction
from .prior import Prior
from .readings import Readings
from .settings import InterfaceProblem
from .state import State
from .surrogate import Surrogate
from .unknowns import Unknowns

_MOST_STEPS = 16  # in each pass
_MOST_INNER_STEPS = 8
_AS_GOOD = 1.5  # times the noise
_LARGEST_STEP = 1.5  # in log conductance


@dataclass(frozen=True)
class MapFit:
    state: State
    prior: Prior
    settled: bool
    first_pass: Array
    """The log conductance under a prior that is the same everywhere."""


def fit_map(problem: InterfaceProblem, readings: Readings, progress: Progress) -> MapFit:
    """In two passes: the second expects features where the first found them."""
    slabs, unknowns = problem.specimen, Unknowns.of(problem, readings.sequence.times)
    model = unknowns.model(readings.cells)
    visible = min(slabs.upper.thickness / 3, slabs.length / 30, slabs.width / 30)
    finest, flat = max(visible, 1 / model.wavenumber.max()), np.ones(readings.cells)
    prior = Prior(model.wavenumber * finest, flat)
    start = State.judged(Prediction(readings, unknowns, Field(model, first_level(model, readings) * flat)))
    first, prior, _ = _settle(start, prior, 0.3, portion(progress, 0, 0.5))
    first, prior = _without_patterns(first, prior, portion(progress, 0.5, 0.6))
    found = first.field.log_conductance
    prior = prior.around(found, unseen=first.weighting.coverage < 0.5)
    return MapFit(*_settle(first, prior, 0.1, portion(progress, 0.6, 1)), found)


def refit_map(problem: InterfaceProblem, start: MapFit) -> MapFit:
    """Follow a small change of the model's inputs, under the same prior and the same noise."""
    state, readings = start.state, start.state.readings
    unknowns = Unknowns.of(problem, readings.sequence.times)
    if unknowns.free.keys() == state.unknowns.free.keys():
        unknowns = unknowns.moved(state.unknowns.departures)
    prediction = Prediction(
        readings, unknowns, Field(unknowns.model(readings.cells), state.field.log_conductance)
    )
    for _ in range(2):
        state = State.judged(prediction, state, steady=True)
        prediction = _step(state, start.prior, Surrogate(state))[0]
    return replace(start, state=replace(state, prediction=prediction))


def balanced(state: State, prior: Prior, surrogate: Surrogate, right: Array, tolerance: float) -> Array:
    """The change of the prior's causes that balances `right`."""
    return solve(
        lambda causes: causes + prior.gather(state.stiffness(prior.spread(causes))),
        right,
        lambda residual: surrogate.solve(prior, residual, 0.03),
        tolerance,
        most=_MOST_INNER_STEPS,
    )


def _without_patterns(state: State, prior: Prior, progress: Progress) -> tuple[State, Prior]:
    """Allowing for patterns blurs the map. They are dropped if none shows, and the fit is as good without."""
    patterns = state.patterns.dismissed(Surrogate(state).unknown_patterns(prior))
    if patterns is None:
        return state, prior
    start = State.judged(state.prediction, replace(state, patterns=patterns))
    sharper, its_prior, settled = _settle(start, prior, 0.3, progress)
    as_good = settled and sharper.weighting.noise < _AS_GOOD * state.weighting.noise
    return (sharper, its_prior) if as_good else (state, prior)


def _settle(state: State, prior: Prior, tolerance: float, progress: Progress) -> tuple[State, Prior, bool]:
    """Step until the noise is steady, and chi-square falls by less than `tolerance` for each mode seen."""
    calm_steps = 0
    for count in range(1, _MOST_STEPS + 1):
        surrogate = Surrogate(state)
        # Once the noise has stopped falling, the prior is given less and less room, or it would oscillate.
        prior = prior.towards(_chosen_prior(state, prior, surrogate), 0.6**calm_steps)
        prediction, fall = _step(state, prior, surrogate)
        patterns = state.patterns.grown(surrogate.unknown_patterns(prior))
        noise, state = state.weighting.noise, State.judged(prediction, replace(state, patterns=patterns))
        fall = max(fall / (1 + surrogate.seen(prior).sum()), state.level.fall / 3)
        progress(1 - 0.75**count)
        calm_steps += state.weighting.noise > 0.7 * noise
        if fall < tolerance and abs(np.log(state.weighting.noise / noise)) < 0.1:
            return state, prior, True
    return state, prior, fall < 1


def _chosen_prior(state: State, prior: Prior, surrogate: Surrogate) -> Prior:
    for _ in range(2):
        causes = prior.causes(state.field.log_conductance)
        causes += surrogate.solve(prior, prior.gather(state.pull) - causes, 1e-3)
        prior = prior.refitted(causes, surrogate.seen(prior))
    return prior


def _step(state: State, prior: Prior, surrogate: Surrogate) -> tuple[Prediction, float]:
    """The next map with its unknowns, and how much the cost of its shape fell."""
    field, readings = state.field, state.readings
    causes = prior.causes(field.log_conductance)
    step = balanced(state, prior, surrogate, prior.gather(state.pull) - causes, 0.1)
    step *= min(1, _LARGEST_STEP / (np.abs(prior.spread(step)).max() + 1e-30))
    fall = 0.0
    for _ in range(5):
        trial = Field(field.model, field.log_conductance + state.levelled(prior.spread(step)), field)
        if (gained := state.fall(trial) + float(np.sum(causes**2 - (causes + step) ** 2))) > 0:
            field, fall = trial, gained
            break
        step /= 3
    unknowns = state.unknowns.moved(state.level.move)
    field = Field(unknowns.model(readings.cells), field.log_conductance + state.level.shift, field)
    return Prediction(readings, unknowns, field), fall
