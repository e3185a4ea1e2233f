"""Fits that calibrate a radial rig: the filter from resistor to wall, h, and all its constants."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...case import Case
from ...fitting.least_squares import Parameter, fit, unfitted
from ...fitting.optimizer import Function
from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError, located
from ...inputs.measurements import Array, Series
from ...method import unwatched
from ...result import Estimate, FitSummary
from ...verdicts.budget import invert_with_budget
from .inversion import FILTER_ERROR, TubeFit
from .method import Radial
from .readings import Readings, filtered, readings_between
from .settings import RIG_CONSTANTS, WallFilter
from .shared_errors import shares_of

_FILTER = (
    Parameter("gain", "", 0.6, 1e-3, 2, log=True),
    Parameter("time_constant", "s", 100.0, 1e-2, 1e6, log=True),
    Parameter("direct", "", 0.0, -2, 2, essential=False),
)
_REMOUNTED = {
    "surface_gain": 0.005,
    "inner_contact": 0.0003,
    "end_loss": 0.002,
    "middle_share": 0.03,
    "middle_h": 0.01,
    "convection": 0.06,
    "h": 0.3,
}
"""By how much each may differ with the next tube, as a standard deviation in SI."""
_CALIBRATED_BEFORE = (
    "the run used an earlier calibration; if that was of the same tube, its uncertainty now counts too little"
)


@dataclass(frozen=True)
class RigFit:
    """Properties of a rig, found from a radial run."""

    values: dict[str, Estimate]
    fit: FitSummary
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest temperature of each channel used."""
    warnings: list[str] = field(default_factory=list)
    shared_errors: dict[str, dict[str, float]] = field(default_factory=dict)


def fit_filter(case: Case) -> RigFit:
    """The filter that turns the resistor's temperature into the inner wall's, from a run that has both."""
    _need(case, "resistor", "inner")
    known = case.inputs.known.model_copy(
        update={"inner_offset": 0.0, "surface_offset": case.inputs.known.inner_offset}
    )
    try:
        with located(case.source):
            readings = readings_between("resistor", "inner", case.data.channels, known)
    except UnusableError as reason:
        return RigFit({}, unfitted(_FILTER, str(reason)).summary)
    inner = readings.surface.series
    parameters = [_FILTER[0], replace(_FILTER[1], start=np.ptp(inner.time) / 10), _FILTER[2]]
    measured = {"inner": Series(inner.time, inner.values + readings.surface.zero)}
    found = fit(_filter_residuals(readings), parameters, measured, model_error=FILTER_ERROR)
    return RigFit(found.estimates(), found.summary, _ranges(case, "resistor", "inner"))


def fit_h(case: Case, k: float, rho_cp: float | None = None) -> RigFit:
    """The outer face's coefficient, from a run on a tube of known properties, which may be `Uncertain`."""
    _need(case, "surface")
    found = _fit_reference(case, k, rho_cp, "h", {})
    shared = {name: row for name, row in found.shared_errors.items() if name == "h"}
    return replace(found, values={n: e for n, e in found.values.items() if n == "h"}, shared_errors=shared)


def fit_rig(case: Case, k: float, rho_cp: float | None = None) -> RigFit:
    """All the rig's constants, from such a run with the power."""
    _need(case, "power", "resistor", "inner", "surface")
    return _fit_reference(case, k, rho_cp, "k" if case.inputs.known.orientation else "h", _REMOUNTED)


def _fit_reference(
    case: Case, k: float, rho_cp: float | None, fitted: str, remounted: Mapping[str, float]
) -> RigFit:
    known = case.inputs.known.model_copy(
        update={"k": k, "rho_cp": rho_cp or case.inputs.known.rho_cp, "h": None}
    )
    changes = {"parameters": (fitted, "rho_cp"), "maps": False, "assume_ideal": False}
    problem = replace(case.problem, known=known, options=case.inputs.options.model_copy(update=changes))
    with located(case.source):
        inversion = invert_with_budget(case.inputs.method, problem, unwatched)
    if not inversion.fit.valid:
        return RigFit({}, inversion.fit)
    units, values, covariance = _constants(inversion.details)
    names = list(units)
    covariance += np.diag([remounted.get(name, 0.0) ** 2 for name in names])
    if fitted == "h":  # which is the last; its budget also has the inputs that were not fitted
        covariance[-1, -1] += max((inversion.parameters["h"].std or np.nan) ** 2 - covariance[-1, -1], 0.0)
    estimates = {
        name: Estimate(value=value if name == "cavity_share" else max(value, 0.0), std=std, unit=units[name])
        for name, value, std in zip(names, values, np.sqrt(np.diag(covariance)), strict=True)
    }
    warnings = [*inversion.warnings, *([_CALIBRATED_BEFORE] if known.shared_errors else [])]
    shared = shares_of(names, covariance) if np.isfinite(covariance).all() else {}
    return RigFit(estimates, inversion.fit, _ranges(case, "surface"), warnings, shared)


def _constants(found: TubeFit) -> tuple[dict[str, str], Array, Array]:
    """Of the rig's constants that were fitted: the unit of each, their values and their covariance."""
    fitted = {p.name: p.unit for p in found.fit.parameters}
    units = {name: fitted[name] for name in RIG_CONSTANTS if name in fitted}

    def constants(point: Array) -> Array:
        joined = found.joined(found.fit.named(point))
        return np.array([joined[name] for name in units])

    steps, values = 1e-3 * np.sqrt(np.diag(found.fit.covariance)), constants(found.fit.values)
    slopes = np.transpose([constants(found.fit.values + step) - values for step in np.diag(steps)]) / steps
    return units, values, slopes @ found.fit.covariance @ slopes.T


def _filter_residuals(readings: Readings) -> Function:
    time, inner = readings.times(), readings.surface.series
    resistor, air = readings.heated.series.at(time), readings.air.series.at(time) if readings.air else None

    def residuals(values: Array) -> Array:
        trial = WallFilter.model_construct(gain=values[0], time_constant=values[1], direct=values[2])
        return np.interp(inner.time, time, filtered(trial, time, resistor, air)) - inner.values

    return residuals


def _need(case: Case, *channels: str) -> None:
    with located(case.source):
        if not isinstance(case.inputs.method, Radial):
            raise InputError(f"method: this calibration needs a radial run, not {case.inputs.method.name}")
        for name in (name for name in channels if name not in case.data.channels):
            raise InputError(f"data.{name}: this calibration needs readings of {', '.join(channels)}")


def _ranges(case: Case, *channels: str) -> dict[str, tuple[float, float]]:
    values = {name: case.data.channels[name].good().values for name in channels}
    return {name: (float(v.min()), float(v.max())) for name, v in values.items() if len(v)}
