"""Nonlinear least squares for every method: values, honest errors, and the reasons not to trust them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..inputs.measurements import Array, Series
from ..method import Curve
from ..result import Estimate, FitSummary
from .noise import Spectrum, estimate_noise
from .optimizer import Function, Optimizer, Solution
from .parameters import Coordinates, Parameter
from .residuals import Channel, autocorrelation, lay_out, misfit, scatter, unexplained

__all__ = ["MODEL_ERROR", "Fit", "Parameter", "best_values", "fit", "unfitted"]

MODEL_ERROR = 0.002
"""The share of a channel's range by which a model may miss it, rms, and still be said to fit."""
_SPARE_POINTS = 8


@dataclass(frozen=True)
class Fit:
    """The answer of `fit`. Arrays follow the order of the parameters; what was not found is NaN."""

    parameters: Sequence[Parameter]
    values: Array
    covariance: Array
    summary: FitSummary
    curves: list[Curve] = field(default_factory=list)
    sensitivities: Array | None = None
    """The derivative of each residual by each parameter."""
    weights: Array | None = None
    """One for each channel."""

    def __getitem__(self, name: str) -> float:
        return float(self.values[[p.name for p in self.parameters].index(name)])

    def estimates(self) -> dict[str, Estimate]:
        stds = np.sqrt(np.diag(self.covariance))
        return {
            p.name: Estimate(value=value, std=std, unit=p.unit)
            for p, value, std in zip(self.parameters, self.values, stds, strict=True)
        }

    def derived(self, function: Callable[[Array], float], unit: str) -> Estimate:
        """A function of the values, with its standard error."""
        if not np.isfinite(self.values).all():
            return Estimate(value=None, std=None, unit=unit)
        steps = 1e-6 * np.array(
            [p.size(value) for p, value in zip(self.parameters, self.values, strict=True)]
        )
        changes = [function(self.values + step) - function(self.values - step) for step in np.diag(steps)]
        slope = np.array(changes) / (2 * steps)
        return Estimate(
            value=function(self.values), std=np.sqrt(abs(slope @ self.covariance @ slope)), unit=unit
        )

    def refused(self, reason: str) -> "Fit":
        """The same fit, not valid, for a reason that only the method can see."""
        return replace(self, summary=self.summary.model_copy(update={"valid": False, "reason": reason}))


def unfitted(parameters: Sequence[Parameter], reason: str) -> Fit:
    """The answer for data that cannot be fitted at all."""
    size = len(parameters)
    summary = FitSummary(valid=False, reason=reason)
    return Fit(parameters, np.full(size, np.nan), np.full((size, size), np.nan), summary)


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
) -> Fit:
    """Minimise `residuals(values)`: model minus `measured`, the channels end to end, with no value missing.

    Each channel is weighted by its own scatter, and the errors allow for correlated noise.

    - `jacobian(values)` gives the derivatives by residual and parameter; otherwise they are differenced.
    - `start`, the fit of nearly the same problem, is only refined: its errors and its summary are kept.
    - `disturbances` are patterns that the residuals may hold, each at one standard deviation of its cause.
      They count in the errors, and are no misfit. Pass on `Problem.leeway` here.
    - `input_noise` is, by channel, the spectral density (K²·s, against rad/s) of noise that a measured input
      sends through the model.
    """
    channels = lay_out(measured, input_noise or {})
    counts = [len(series.time) for series in measured.values()]
    if min(counts, default=0) < 4 or sum(counts) < len(parameters) + _SPARE_POINTS:
        needed = len(parameters) + _SPARE_POINTS
        return unfitted(parameters, f"too few data: the fit needs {needed} points, and 4 in each channel")
    patterns = np.reshape([p for p in disturbances if len(p) == sum(counts)], (-1, sum(counts))).T
    try:
        with np.errstate(all="ignore"):
            if start is not None and (refined := _refined(start, residuals, channels, jacobian)):
                return refined
            optimizer = Optimizer(residuals, Coordinates(parameters), channels, jacobian)
            return _assess(optimizer, optimizer.solve(), patterns, model_error)
    except (np.linalg.LinAlgError, FloatingPointError):
        return unfitted(parameters, "the model gives no finite values for these data and inputs")


def best_values(residuals: Function, parameters: Sequence[Parameter]) -> Array:
    """The least-squares values alone, as the start of a costlier fit. Failing that, the parameters' own."""
    coordinates = Coordinates(parameters)
    point = coordinates.start
    with np.errstate(all="ignore"), suppress(FloatingPointError):
        point = Optimizer(residuals, coordinates).descend(point, np.ones(1)).point
    return coordinates.values(point)


def _refined(
    start: Fit, residuals: Function, channels: list[Channel], jacobian: Function | None
) -> Fit | None:
    alike = [len(curve.time) for curve in start.curves] == [len(c.series.time) for c in channels]
    if not alike or start.weights is None or start.sensitivities is None:
        return None
    parameters = [replace(p, start=value) for p, value in zip(start.parameters, start.values, strict=True)]
    optimizer = Optimizer(residuals, Coordinates(parameters), channels, jacobian)
    solution = optimizer.refine(start.weights, start.sensitivities)
    return replace(
        start, values=optimizer.coordinates.values(solution.point), curves=_curves(optimizer, solution)
    )


def _curves(optimizer: Optimizer, solution: Solution) -> list[Curve]:
    misses = solution.residuals / optimizer.by_row(solution.weights)
    return [
        Curve(c.name, c.series.time, c.series.values, c.series.values + misses[c.rows])
        for c in optimizer.channels
    ]


def _assess(optimizer: Optimizer, solution: Solution, disturbances: Array, model_error: float) -> Fit:
    channels, coordinates, point = optimizer.channels, optimizer.coordinates, solution.point
    rows, slopes = optimizer.by_row(solution.weights)[:, None], coordinates.slopes(point)
    left, basis = unexplained(solution.residuals, solution.jacobian, rows * disturbances)
    noises, misfits = [], []
    for channel, weight in zip(channels, solution.weights, strict=True):
        noises.append(estimate_noise(left[channel.rows], basis[channel.rows], channel.passed_on(weight)))
        misfits.append(misfit(channel, noises[-1], left[channel.rows], weight, model_error))
    influence, singular = coordinates.influence(solution.jacobian)
    disturbed = influence.T @ (rows * disturbances)
    covariance = scatter(channels, noises, influence) + disturbed @ disturbed.T
    stds = np.sqrt(np.diag(covariance))
    unconverged = None if solution.converged else "the fit did not converge"
    reasons = [
        singular,
        *misfits,
        coordinates.on_bound(point),
        unconverged,
        coordinates.imprecise(point, stds),
    ]
    scale = slopes * (np.nan if singular else coordinates.skew(stds))
    found = Fit(
        coordinates.parameters,
        coordinates.values(point),
        covariance * np.outer(scale, scale),
        FitSummary(
            valid=not any(reasons),
            reason=next(filter(None, reasons), None),
            autocorrelation=autocorrelation(channels, solution.residuals),
        ),
        _curves(optimizer, solution),
        solution.jacobian / rows / slopes,
        solution.weights,
    )
    return replace(found, summary=_described(found))


def _described(found: Fit) -> FitSummary:
    """Its summary, with the figures that follow from its curves, covariance and sensitivities."""
    squares = sum(np.sum((curve.fitted - curve.measured) ** 2) for curve in found.curves)
    variation = sum(np.var(curve.measured) * len(curve.time) for curve in found.curves)
    points, names = sum(len(curve.time) for curve in found.curves), [p.name for p in found.parameters]
    stds = np.sqrt(np.diag(found.covariance))
    correlations = np.clip(found.covariance / np.outer(stds, stds), -1, 1)
    scaled = np.linalg.norm(found.values * np.asarray(found.sensitivities), axis=0) / np.sqrt(points)
    figures = {
        "rms": np.sqrt(squares / points),
        "r2": 1 - squares / variation,
        "points": points,
        "correlations": {
            n: dict(zip(names, row, strict=True)) for n, row in zip(names, correlations, strict=True)
        },
        "sensitivities": dict(zip(names, scaled, strict=True)),
    }
    return FitSummary.model_validate(found.summary.model_dump() | figures)
