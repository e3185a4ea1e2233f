"""Fits that calibrate a radial rig: the filter from resistor to wall, and h."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...case import Case
from ...fitting.least_squares import Parameter, fit, unfitted
from ...fitting.optimizer import Function
from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError, located
from ...inputs.measurements import Array, Series
from ...pipeline import analyze
from ...result import Estimate, FitSummary
from .inversion import FILTER_ERROR
from .method import Radial
from .readings import Readings, filtered, readings_between
from .settings import WallFilter

_FILTER = (
    Parameter("gain", "", 0.6, 1e-3, 2, log=True),
    Parameter("time_constant", "s", 100.0, 1e-2, 1e6, log=True),
    Parameter("direct", "", 0.0, -2, 2, essential=False),
)


@dataclass(frozen=True)
class RigFit:
    """Properties of a rig, found from a radial run."""

    values: dict[str, Estimate]
    fit: FitSummary
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest temperature of each channel used."""
    warnings: list[str] = field(default_factory=list)


def fit_filter(case: Case) -> RigFit:
    """The filter that turns the resistor's temperature into the inner wall's, from a run that has both."""
    _need(case, "resistor", "inner")
    known = case.inputs.known.model_copy(
        update={"inner_offset": 0.0, "surface_offset": case.inputs.known.inner_offset}
    )
    try:
        with located(case.source):
            readings = readings_between("resistor", "inner", case.data, known)
    except UnusableError as reason:
        return RigFit({}, unfitted(_FILTER, str(reason)).summary)
    inner = readings.surface.series
    parameters = [_FILTER[0], replace(_FILTER[1], start=np.ptp(inner.time) / 10), _FILTER[2]]
    measured = {"inner": Series(inner.time, inner.values + readings.surface.zero)}
    found = fit(_filter_residuals(readings), parameters, measured, model_error=FILTER_ERROR)
    return RigFit(found.estimates(), found.summary, _ranges(case, "resistor", "inner"))


def fit_h(case: Case, k: float) -> RigFit:
    """The outer face's coefficient, from a run on a tube of conductivity `k`, which may be `Uncertain`."""
    _need(case, "surface")
    known = case.inputs.known.model_copy(update={"k": k, "h": None})
    options = case.inputs.options.model_copy(update={"parameters": ("h", "rho_cp"), "maps": False})
    result = analyze(replace(case, inputs=replace(case.inputs, known=known, options=options)))
    return RigFit({"h": result.parameters["h"]}, result.fit, _ranges(case, "surface"), result.warnings)


def _filter_residuals(readings: Readings) -> Function:
    given, inner = readings.excitation(), readings.surface.series

    def residuals(values: Array) -> Array:
        trial = WallFilter.model_construct(gain=values[0], time_constant=values[1], direct=values[2])
        return (
            np.interp(inner.time, given.time, filtered(trial, given.time, given.inner, given.air))
            - inner.values
        )

    return residuals


def _need(case: Case, *channels: str) -> None:
    with located(case.source):
        if not isinstance(case.inputs.method, Radial):
            raise InputError(f"method: this calibration needs a radial run, not {case.inputs.method.name}")
        for name in (name for name in channels if name not in case.data.channels):
            raise InputError(f"data.{name}: this calibration needs readings of {' and '.join(channels)}")


def _ranges(case: Case, *channels: str) -> dict[str, tuple[float, float]]:
    values = {name: case.data.channels[name].good().values for name in channels}
    return {name: (float(v.min()), float(v.max())) for name, v in values.items() if len(v)}
