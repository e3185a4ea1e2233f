"""The polynomial from a camera's grey levels to temperature."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..inputs.errors import InputError, located
from ..inputs.measurements import Array
from ..inputs.units import ZERO_CELSIUS, parse_quantity
from ..readers import read_rows
from ..readers.headings import find_column

_ROOM, _RISE = 22.0, 15.0  # °C and K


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
    gain_std: float
    """The relative standard error of a rise of 15 K from the room's temperature, within the range."""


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
    errors = scatter * wanted @ np.linalg.pinv(given)
    std = np.linalg.norm(errors, axis=1).max()
    shown = curve(dense)
    foot = max(min(_ROOM, shown.max() - _RISE), shown.min())
    low, high = (np.abs(shown - celsius).argmin() for celsius in (foot, foot + _RISE))
    gain_std = np.linalg.norm(errors[high] - errors[low]) / (shown[high] - shown[low])
    polynomial = tuple(np.asarray(curve.convert().coef, float).tolist())
    return LevelFit(
        polynomial, (float(kelvin.min()), float(kelvin.max())), float(scatter), float(std), float(gain_std)
    )
