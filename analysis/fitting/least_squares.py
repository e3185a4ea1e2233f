"""Nonlinear least squares for every method: values, honest errors, and the reasons not to trust them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..inputs.measurements import Array, Series
from ..method import Problem
from .assessment import assess, curves
from .fit_result import Fit, unfitted
from .noise import Spectrum
from .optimizer import Function, Optimizer
from .parameters import Coordinates, Parameter
from .residuals import Channel, lay_out

__all__ = ["MODEL_ERROR", "Fit", "Model", "Parameter", "best_values", "fit", "fit_model", "unfitted"]

MODEL_ERROR = 0.025
"""The share of a channel's rise by which a model may miss it, rms, before the fit is not valid."""
_SPARE_POINTS = 8

Model: TypeAlias = Callable[[Mapping[str, float]], Mapping[str, Array]]
"""From the parameters' values to what each channel should read, at its own times."""


def fit(
    residuals: Function,
    parameters: Sequence[Parameter],
    measured: Mapping[str, Series],
    *,
    jacobian: Function | None = None,
    start: Fit | None = None,
    disturbances: Sequence[Array] = (),
    input_noise: Mapping[str, Spectrum] | None = None,
    model_error: float = MODEL_ERROR,
    rises: Mapping[str, float] | None = None,
) -> Fit:
    """Minimise `residuals(values)`: model minus `measured`, the channels end to end, with no value missing.

    Each channel is weighted by its own scatter, and the errors allow for correlated noise.

    - `jacobian(values)` gives the derivatives by residual and parameter; otherwise they are differenced.
    - `start`, the fit of nearly the same problem, is only refined: its errors and its summary are kept.
    - `disturbances` are patterns that the residuals may hold, each at one standard deviation of its cause.
      They count in the errors, and are no misfit. Pass on `Problem.leeway` here.
    - `input_noise` is, by channel, the spectral density (K²·s, against rad/s) of noise that a measured input
      sends through the model.
    - `rises` gives a channel's whole rise, against which misfit is measured, where only a part is fitted.
    """
    if too_few := _too_few(parameters, measured):
        return too_few
    channels = lay_out(measured, input_noise or {}, rises or {}, 0.0)
    optimizer = Optimizer(residuals, Coordinates(parameters), channels, jacobian)
    return _solve(optimizer, start, disturbances, (), model_error)


def fit_model(
    model: Model,
    parameters: Sequence[Parameter],
    measured: Mapping[str, Series],
    problem: Problem[Any, Any, Any],
    start: Fit | None = None,
    *,
    held: Mapping[str, float] | None = None,
    guess: Callable[[], Mapping[str, float]] = dict,
    disturbances: Callable[[], Sequence[Array]] = tuple,
    input_noise: Mapping[str, Spectrum] | None = None,
    model_error: float = MODEL_ERROR,
    least_error: float = 0.0,
    rises: Mapping[str, float] | None = None,
) -> Fit:
    """`fit` for a method: by name, with priors, and with the `fit` table and the leeway of its `problem`.

    - `held` values replace the parameters of their names, as do priors of no width.
    - `guess()` gives better starting values. It and `disturbances()` are not called where `start` serves.
    - `model_error` is the method's default for `fit.model_error`.
    - `least_error` is the share of each channel's rise, rms, by which the model is taken to be slowly wrong
      even where the residuals do not show it. It keeps the data from overruling the priors, and is `model`
      in the budget.
    """
    fixed = {p.name: p.prior.mean for p in parameters if p.prior and not p.prior.std} | dict(held or {})
    free = [p for p in parameters if p.name not in fixed]
    if too_few := _too_few(free, measured):
        return replace(too_few, held=fixed)
    options, names = problem.options, [p.name for p in free]
    channels = lay_out(measured, input_noise or {}, rises or {}, 0.0 if options.assume_ideal else least_error)
    if not (warm := _serves(start, free, channels)):
        with np.errstate(all="ignore"):
            starts = guess()
        free = [replace(p, start=starts.get(p.name, p.start)) for p in free]

    def residuals(values: Array) -> Array:
        expected = model(fixed | dict(zip(names, values.tolist(), strict=True)))
        return np.concatenate([expected[name] - series.values for name, series in measured.items()])

    optimizer, allowed = Optimizer(residuals, Coordinates(free), channels), options.model_error or model_error
    return replace(
        _solve(optimizer, start, () if warm else disturbances(), problem.leeway, allowed), held=fixed
    )


def best_values(residuals: Function, parameters: Sequence[Parameter]) -> Array:
    """The least-squares values alone, as the start of a costlier fit. Failing that, the parameters' own."""
    coordinates = Coordinates(parameters)
    point = coordinates.start
    with np.errstate(all="ignore"), suppress(FloatingPointError):
        point = Optimizer(residuals, coordinates).descend(point, np.ones(1)).point
    return coordinates.values(point)


def _too_few(parameters: Sequence[Parameter], measured: Mapping[str, Series]) -> Fit | None:
    counts = [len(series.time) for series in measured.values()]
    needed = sum(not p.prior for p in parameters) + _SPARE_POINTS
    if min(counts, default=0) >= 4 and sum(counts) >= needed:
        return None
    return unfitted(parameters, f"too few data: the fit needs {needed} points, and 4 in each channel")


def _serves(start: Fit | None, parameters: Sequence[Parameter], channels: Sequence[Channel]) -> bool:
    """Whether `start` is a fit of the same unknowns to as many readings."""
    return (
        start is not None
        and [p.name for p in start.parameters] == [p.name for p in parameters]
        and [len(curve.time) for curve in start.curves] == [len(c.series.time) for c in channels]
    )


def _solve(
    optimizer: Optimizer,
    start: Fit | None,
    disturbances: Sequence[Array],
    leeway: Sequence[Array],
    model_error: float,
) -> Fit:
    parameters, count = optimizer.coordinates.parameters, optimizer.channels[-1].rows.stop

    def columns(patterns: Sequence[Array]) -> Array:
        return np.reshape([pattern for pattern in patterns if len(pattern) == count], (-1, count)).T

    try:
        with np.errstate(all="ignore"):
            if start and _serves(start, parameters, optimizer.channels):
                return _refined(optimizer, start)
            return assess(optimizer, optimizer.solve(), columns(disturbances), columns(leeway), model_error)
    except (np.linalg.LinAlgError, ArithmeticError):
        return unfitted(parameters, "the model gives no finite values for these data and inputs")


def _refined(optimizer: Optimizer, start: Fit) -> Fit:
    assert start.weights is not None and start.sensitivities is not None, "a fit that has curves has these"
    near = [
        replace(p, start=value)
        for p, value in zip(optimizer.coordinates.parameters, start.values, strict=True)
    ]
    optimizer = replace(optimizer, coordinates=Coordinates(near))
    solution = optimizer.refine(start.weights, start.sensitivities)
    return replace(
        start, values=optimizer.coordinates.values(solution.point), curves=curves(optimizer, solution)
    )
