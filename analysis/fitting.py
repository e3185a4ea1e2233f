"""Nonlinear least squares for every method: values, honest errors, and the reasons not to trust them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from .measurements import Array, Series
from .method import Curve
from .noise import Spectrum, estimate_noise
from .parameters import Coordinates, Parameter
from .residuals import Channel, autocorrelation, lay_out, misfit, scatter, unexplained
from .result import Estimate, FitSummary

__all__ = ["MODEL_ERROR", "Fit", "Function", "Parameter", "best_values", "fit", "unfitted"]

Function: TypeAlias = Callable[[Array], Array]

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
    - `start`, the fit of nearly the same problem, lends its values and weights.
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
    weights = None
    if start is not None and start.weights is not None and len(start.weights) == len(channels):
        parameters = [replace(p, start=value) for p, value in zip(parameters, start.values, strict=True)]
        weights = start.weights
    search = _Search(residuals, jacobian, Coordinates(parameters), channels)
    patterns = [pattern for pattern in disturbances if len(pattern) == sum(counts)]
    try:
        with np.errstate(all="ignore"):
            solution = search.solve(weights)
            return _assess(search, solution, np.reshape(patterns, (-1, sum(counts))).T, model_error)
    except (np.linalg.LinAlgError, FloatingPointError):
        return unfitted(parameters, "the model gives no finite values for these data and inputs")


def best_values(residuals: Function, parameters: Sequence[Parameter]) -> Array:
    """The least-squares values alone, as the start of a costlier fit. Failing that, the parameters' own."""
    coordinates = Coordinates(parameters)
    try:
        with np.errstate(all="ignore"):
            found = _Search(residuals, None, coordinates, []).descend(coordinates.start, np.ones(1))
    except FloatingPointError:
        return coordinates.values(coordinates.start)
    return coordinates.values(found.point)


@dataclass(frozen=True)
class _Solution:
    """Where a search ended, in its own coordinates and with weighted residuals."""

    point: Array
    weights: Array
    residuals: Array
    jacobian: Array
    converged: bool


@dataclass(frozen=True)
class _Search:
    residuals: Function
    jacobian: Function | None
    coordinates: Coordinates
    channels: list[Channel]

    def by_row(self, weights: Array) -> Array:
        if len(weights) == 1:
            return weights
        return np.repeat(weights, [len(channel.series.time) for channel in self.channels])

    def solve(self, weights: Array | None) -> _Solution:
        if weights is not None:
            return self.descend(self.coordinates.start, weights)
        solution = self.descend(self.coordinates.start, np.ones(len(self.channels)))
        for _ in range(3):
            rms = np.array([np.sqrt(np.mean(solution.residuals[c.rows] ** 2)) for c in self.channels])
            least = 1e-6 * max(channel.span for channel in self.channels) or 1.0
            weights = 1 / np.maximum(rms / solution.weights, least)
            change = weights / solution.weights
            if len(weights) == 1:
                residuals, jacobian = solution.residuals * change, solution.jacobian * change
                return replace(solution, weights=weights, residuals=residuals, jacobian=jacobian)
            solution = self.descend(solution.point, weights)
            if np.ptp(np.log(change)) < 0.05:
                break
        return solution

    def descend(self, point: Array, weights: Array) -> _Solution:
        from scipy.optimize import least_squares

        rows, latest = self.by_row(weights), dict[bytes, Array]()

        def weighted(point: Array) -> Array:
            if point.tobytes() not in latest:
                latest.clear()
                latest[point.tobytes()] = rows * self.residuals(self.coordinates.values(point))
            return latest[point.tobytes()]

        def slopes(point: Array) -> Array:
            if self.jacobian is None:
                return _finite(self.coordinates.differences(weighted, point))
            natural = self.jacobian(self.coordinates.values(point))
            return _finite(rows[:, None] * natural * self.coordinates.slopes(point))

        _finite(weighted(point))
        found = least_squares(
            weighted, point, slopes, self.coordinates.bounds, ftol=1e-9, xtol=1e-7, gtol=1e-12, max_nfev=150
        )
        return _Solution(found.x, weights, found.fun, found.jac, found.status > 0)


def _finite(values: Array) -> Array:
    if not np.isfinite(np.sum(values**2)):
        raise FloatingPointError
    return values


def _assess(search: _Search, solution: _Solution, disturbances: Array, model_error: float) -> Fit:
    channels, coordinates, point = search.channels, search.coordinates, solution.point
    rows, slopes = search.by_row(solution.weights), coordinates.slopes(point)
    disturbances = rows[:, None] * disturbances
    left, basis = unexplained(solution.residuals, solution.jacobian, disturbances)
    noises, misfits = [], []
    for channel, weight in zip(channels, solution.weights, strict=True):
        noises.append(estimate_noise(left[channel.rows], basis[channel.rows], channel.passed_on(weight)))
        misfits.append(misfit(channel, noises[-1], left[channel.rows], weight, model_error))
    influence, tangled = coordinates.influence(solution.jacobian)
    disturbed = influence.T @ disturbances
    covariance = (scatter(channels, noises, influence) + disturbed @ disturbed.T) * np.outer(slopes, slopes)
    stds = np.sqrt(np.diag(covariance))
    reasons = [
        tangled,
        *misfits,
        coordinates.on_bound(point),
        None if solution.converged else "the fit did not converge",
        coordinates.imprecise(point, stds),
    ]
    skew = np.nan if tangled else coordinates.skew(stds / slopes)
    covariance, stds = covariance * np.outer(skew, skew), stds * skew
    residuals = solution.residuals / rows
    names = [p.name for p in coordinates.parameters]
    correlations = covariance / np.outer(stds, stds)
    summary = FitSummary(
        valid=not any(reasons),
        reason=next(filter(None, reasons), None),
        rms=np.sqrt(np.mean(residuals**2)),
        r2=1 - residuals @ residuals / sum(np.var(c.series.values) * len(c.series.time) for c in channels),
        points=len(residuals),
        autocorrelation=autocorrelation(channels, solution.residuals),
        correlations={
            n: dict(zip(names, row, strict=True)) for n, row in zip(names, correlations, strict=True)
        },
    )
    curves = [
        Curve(c.name, c.series.time, c.series.values, c.series.values + residuals[c.rows]) for c in channels
    ]
    sensitivities = solution.jacobian / rows[:, None] / slopes
    values = coordinates.values(point)
    scaled = np.sqrt(np.mean((sensitivities * values) ** 2, axis=0))
    summary.sensitivities = {n: float(s) for n, s in zip(names, scaled, strict=True)}
    return Fit(coordinates.parameters, values, covariance, summary, curves, sensitivities, solution.weights)
