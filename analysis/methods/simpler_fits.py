"""Reporting the values of a simpler model, with an interval that still allows for the fuller one."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..fitting.least_squares import Fit, Model, Parameter, fit_model
from ..inputs.measurements import Series
from ..method import Problem
from ..result import Contribution, Estimate, combined
from .assumed import note_priors
from .draught import Draught, refused_for_a_draught

_MODEL_ERROR, _LEAST_ERROR = 0.015, 0.001
_CHANCE = 25.0
"""What the needless freedom of all the priors may take from χ²."""


class Found(NamedTuple):
    fit: Fit
    estimates: dict[str, Estimate]
    """They may be wider than the fit's own."""


def fit_what_shows(
    model: Model,
    parameters: Sequence[Parameter],
    measured: Mapping[str, Series],
    problem: Problem[Any, Any, Any],
    start: Fit | None,
    *,
    results: Collection[str],
    held: Mapping[str, float],
    guess: Callable[[], Mapping[str, float]],
    draught: Draught,
) -> Found:
    """`fit_model`, with the imperfections fitted only if the readings show some.

    Otherwise they would just let noise into the `results`. They are then held at their priors' means, and
    count in the intervals alone.
    """
    usual = {p.name: p.prior.mean for p in parameters if p.prior and p.name not in results}
    note_priors(problem, parameters)
    solve = partial(fit_model, model, parameters, measured, problem, model_error=_MODEL_ERROR)
    if start:
        as_before = {name: value for name, value in usual.items() if name in start.held}
        found = solve(start, held={**as_before, **held}, guess=start.named)
        return Found(found, found.estimates())
    plain = solve(held={**usual, **held}, guess=guess)
    if problem.options.assume_ideal or not plain.curves:
        return Found(plain, plain.estimates())
    full = refused_for_a_draught(solve(held=held, guess=plain.named, least_error=_LEAST_ERROR), draught)
    estimates = full.estimates()
    if not full.summary.valid or not as_good(plain, full, _CHANCE):
        return Found(full, estimates)
    sought = [p.name for p in plain.parameters]
    return Found(plain, {name: at_value(estimates[name], plain[name], "imperfections") for name in sought})


def as_good(simple: Fit, full: Fit, chance: float) -> bool:
    """Whether the fuller fit of the same readings lowers χ² by less than `chance`."""
    if not simple.summary.valid or not full.curves:
        return False
    gain = 0.0
    for curves in zip(simple.curves, full.curves, strict=True):
        worse, better = (np.sum((curve.fitted - curve.measured) ** 2) + 1e-12 for curve in curves)
        gain += len(curves[0].time) * np.log(worse / better)
    lagged = max(full.summary.autocorrelation or 0.0, 0.0)
    return gain * (1 - lagged) / (1 + lagged) < chance


def at_value(full: Estimate, value: float, source: str) -> Estimate:
    """The simpler model's `value`, with the fuller one's budget and the distance between the two."""
    if full.value is None or full.std is None:
        return Estimate(value=value, std=None, unit=full.unit)
    own = full.budget or [Contribution(source="fit", std=full.std, share=None)]
    return combined(
        value, full.unit, [*own, Contribution(source=source, std=abs(value - full.value), share=None)]
    )
