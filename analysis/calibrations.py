"""Fits that calibrate a rig: a camera's grey levels, the filter from resistor to wall, and h."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .case import Case
from .errors import InputError, located
from .fitting import Parameter, fit, unfitted
from .measurements import Array, Series
from .pipeline import analyze
from .radial.inversion import FILTER_ERROR
from .radial.method import Radial
from .radial.rises import Rises, filtered, rises_between
from .radial.settings import WallFilter
from .readers import read_rows
from .readers.tables.headings import find_column
from .result import Estimate, FitSummary
from .search import Function
from .units import ZERO_CELSIUS, parse_quantity
from .unusable import UnusableError

_FILTER = (
    Parameter("gain", "", 0.6, 1e-3, 2, log=True),
    Parameter("time_constant", "s", 100.0, 1e-2, 1e6, log=True),
    Parameter("direct", "", 0.0, -2, 2, essential=False),
)


@dataclass(frozen=True)
class LevelFit:
    polynomial: tuple[float, ...]
    """Coefficients of the temperature in °C against the level, the constant first."""
    range: tuple[float, float]
    """Of the temperatures, in kelvin."""
    scatter: float
    """The standard deviation of one pair about the curve."""
    std: float
    """The standard error of the curve, where it is largest within the range."""


@dataclass(frozen=True)
class RigFit:
    """Properties of a rig, found from a radial run."""

    values: dict[str, Estimate]
    fit: FitSummary
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest temperature of each channel used."""
    warnings: list[str] = field(default_factory=list)


def read_levels(path: Path) -> tuple[Array, Array]:
    """The columns `level` and `temperature` of a table. A temperature without a unit is in °C."""
    rows = read_rows(path)
    with located(path):
        columns = [rows.quantities(find_column(name, rows.headings)) for name in ("level", "temperature")]
        pairs = []
        for record, level, temperature in zip(rows.records, *columns, strict=True):
            if level and temperature:
                written = temperature if " " in temperature else f"{temperature} degC"
                with located(f"line {record.line}"):
                    pairs.append(
                        (parse_quantity(level.split()[0], ""), parse_quantity(written, "K", absolute=True))
                    )
    levels, kelvin = np.reshape(pairs, (-1, 2)).T
    return levels, kelvin


def fit_levels(levels: Array, kelvin: Array, degree: int = 4) -> LevelFit:
    """The polynomial through pairs of grey level and true temperature."""
    if (count := len(np.unique(levels))) < degree + 2:
        raise InputError(
            f"a polynomial of degree {degree} and its uncertainty need {degree + 2} different levels, "
            f"not {count}; measure more, or lower the degree"
        )
    curve = np.polynomial.Polynomial.fit(levels, kelvin - ZERO_CELSIUS, degree)
    dense = np.linspace(levels.min(), levels.max(), 512)
    steps = np.diff(curve(dense))
    if not ((steps > 1e-9).all() or (steps < -1e-9).all()):
        raise InputError(
            "the temperature does not change steadily with the level; check the pairs, or lower the degree"
        )
    scatter = np.linalg.norm(curve(levels) + ZERO_CELSIUS - kelvin) / np.sqrt(len(levels) - degree - 1)
    given, wanted = (np.vander((x - dense[0]) / np.ptp(dense) - 0.5, degree + 1) for x in (levels, dense))
    std = scatter * np.linalg.norm(wanted @ np.linalg.pinv(given), axis=1).max()
    polynomial = tuple(np.asarray(curve.convert().coef, float).tolist())
    return LevelFit(polynomial, (float(kelvin.min()), float(kelvin.max())), float(scatter), float(std))


def fit_filter(case: Case) -> RigFit:
    """The filter that turns the resistor's temperature into the inner wall's, from a run that has both."""
    _need(case, "resistor", "inner")
    known = case.inputs.known.model_copy(
        update={"inner_offset": 0.0, "surface_offset": case.inputs.known.inner_offset}
    )
    try:
        with located(case.source):
            rises = rises_between("resistor", "inner", case.data, known)
    except UnusableError as reason:
        return RigFit({}, unfitted(_FILTER, str(reason)).summary)
    inner = rises.surface.series
    parameters = [_FILTER[0], replace(_FILTER[1], start=np.ptp(inner.time) / 10), _FILTER[2]]
    measured = {"inner": Series(inner.time, inner.values + rises.surface.zero)}
    found = fit(_filter_residuals(rises), parameters, measured, model_error=FILTER_ERROR)
    return RigFit(found.estimates(), found.summary, _ranges(case, "resistor", "inner"))


def fit_h(case: Case, k: float) -> RigFit:
    """The outer face's coefficient, from a run on a tube of conductivity `k`, which may be `Uncertain`."""
    _need(case, "surface")
    known = case.inputs.known.model_copy(update={"k": k, "h": None})
    options = case.inputs.options.model_copy(update={"parameters": ("h", "rho_cp"), "maps": False})
    result = analyze(replace(case, inputs=replace(case.inputs, known=known, options=options)))
    return RigFit({"h": result.parameters["h"]}, result.fit, _ranges(case, "surface"), result.warnings)


def _filter_residuals(rises: Rises) -> Function:
    given, inner = rises.excitation(), rises.surface.series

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
