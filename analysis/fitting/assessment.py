"""From the end of a search to its errors, its warnings and any reason not to trust it."""

from dataclasses import replace

import numpy as np

from ..inputs.measurements import Array
from ..method import Curve
from ..result import FitSummary
from .fit_result import Fit
from .misfit import Misfit, find_misfit
from .noise import Noise, estimate_noise
from .optimizer import Optimizer, Solution
from .parameters import Coordinates
from .residuals import autocorrelation, scatter, unexplained

_SURPRISING, _INCREDIBLE = 3.5, 6.0
"""Departures from a prior, in its standard deviations."""


def assess(
    optimizer: Optimizer, solution: Solution, disturbances: Array, leeway: Array, model_error: float
) -> Fit:
    """Both kinds of pattern excuse a misfit, but only `disturbances` count in the errors."""
    channels, coordinates, point = optimizer.channels, optimizer.coordinates, solution.point
    rows, slopes = optimizer.by_row(solution.weights)[:, None], coordinates.slopes(point)
    count = channels[-1].rows.stop
    patterns = np.pad(rows * np.hstack([leeway, disturbances]), ((0, len(coordinates.priors)), (0, 0)))
    left, basis = unexplained(solution.residuals, solution.jacobian, patterns)
    noises, misfits = [], {}
    for c, weight in zip(channels, solution.weights, strict=True):
        noises.append(estimate_noise(left[c.rows], basis[c.rows], c.passed_on(weight)))
        if misfit := find_misfit(c, noises[-1], left[c.rows], basis[c.rows], weight, model_error):
            misfits[c.name] = misfit

    influence, singular = coordinates.influence(solution.jacobian)
    sources = _sources(optimizer, solution, influence, noises, misfits)
    disturbed = influence[:count].T @ (rows * disturbances)
    sources["fit"] += disturbed @ disturbed.T
    covariance = np.sum(list(sources.values()), axis=0)
    stds = np.sqrt(np.diag(covariance))
    surprises = _surprises(coordinates, point)
    reasons = [
        singular,
        *(
            f"the model does not fit {name}: its residuals {m.description}"
            for name, m in misfits.items()
            if m.gross
        ),
        coordinates.on_bound(point),
        None if solution.converged else "the fit did not converge",
        *(words for words, departure in surprises.items() if departure > _INCREDIBLE),
        coordinates.imprecise(point, sources),
    ]
    warnings = [
        *(f"std is widened, since the residuals of {name} {m.description}" for name, m in misfits.items()),
        *surprises,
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
        curves(optimizer, solution),
        solution.jacobian[:count] / rows / slopes,
        solution.weights,
        [] if any(reasons) else warnings,
        {name: part * np.outer(scale, scale) for name, part in sources.items()},
    )
    return replace(found, summary=_described(found))


def curves(optimizer: Optimizer, solution: Solution) -> list[Curve]:
    return [
        Curve(c.name, c.series.time, c.series.values, c.series.values + solution.residuals[c.rows] / weight)
        for c, weight in zip(optimizer.channels, solution.weights, strict=True)
    ]


def _sources(
    optimizer: Optimizer,
    solution: Solution,
    influence: Array,
    noises: list[Noise],
    misfits: dict[str, Misfit],
) -> dict[str, Array]:
    """The covariance of the coordinates, in parts that add up."""
    channels = optimizer.channels
    sources = {"fit": scatter(channels, [noise.spectrum for noise in noises], influence, noises)}
    if any(c.least_error for c in channels):
        spectra = [c.model_error(weight) for c, weight in zip(channels, solution.weights, strict=True)]
        sources["model"] = scatter(channels, spectra, influence)
    priors = optimizer.coordinates.priors.values()
    shifts = list(zip((prior.source for prior in priors), influence[channels[-1].rows.stop :], strict=True))
    for c in channels:
        if c.name in misfits and (disturbance := misfits[c.name].disturbance) is not None:
            shifts.append(("misfit", disturbance @ influence[c.rows]))
    for source, shift in shifts:
        sources[source] = sources.get(source, 0.0) + np.outer(shift, shift)
    return sources


def _surprises(coordinates: Coordinates, point: Array) -> dict[str, float]:
    found, values = {}, coordinates.values(point)
    for (index, prior), departure in zip(
        coordinates.priors.items(), coordinates.departures(point), strict=True
    ):
        if abs(departure) > _SURPRISING:
            value = f"{values[index]:.3g} {coordinates.parameters[index].unit}".rstrip()
            words = (
                f"the data need {prior.source} to be {value}, {abs(departure):.1f} std from {prior.mean:.3g}"
            )
            found[f"{words}; check it, and the sensors"] = abs(departure)
    return found


def _described(found: Fit) -> FitSummary:
    """Its summary, with the figures that follow from its curves, covariance and sensitivities."""
    squares = sum(np.sum((curve.fitted - curve.measured) ** 2) for curve in found.curves)
    variation = sum(np.var(curve.measured) * len(curve.time) for curve in found.curves)
    points = sum(len(curve.time) for curve in found.curves)
    sought = {p.name: index for index, p in enumerate(found.parameters) if not p.prior}
    stds = np.sqrt(np.diag(found.covariance))
    correlations = np.clip(found.covariance / np.outer(stds, stds), -1, 1)
    scaled = np.linalg.norm(found.values * np.asarray(found.sensitivities), axis=0) / np.sqrt(points)
    figures = {
        "rms": np.sqrt(squares / points),
        "r2": 1 - squares / variation,
        "points": points,
        "correlations": {a: {b: correlations[i, j] for b, j in sought.items()} for a, i in sought.items()},
        "sensitivities": {name: scaled[index] for name, index in sought.items()},
    }
    return FitSummary.model_validate(found.summary.model_dump() | figures)
