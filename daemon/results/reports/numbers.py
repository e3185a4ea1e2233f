"""Numbers and units as a report prints them."""

import math
import re
from datetime import UTC, datetime

from ....analysis.inputs.units import conversion
from ....analysis.result import Estimate, Judgement, Result
from ....analysis.verdicts.limits import COVERAGE_FACTOR
from ..summary import MISSING, percent

_CUSTOMARY = {"m": "mm", "m^2/s": "mm^2/s", "J/m^3/K": "MJ/m^3/K"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def unit_text(unit: str) -> str:
    """The unit in which values of the SI `unit` are printed."""
    raised = re.sub(r"\^(-?\d)", lambda power: power[1].translate(_RAISED), _CUSTOMARY.get(unit, unit))
    above, *below = raised.split("/")
    return f"{above}/({'·'.join(below)})" if len(below) > 1 else raised


def scaled(value: float, unit: str) -> float:
    """An SI value in the unit of `unit_text`."""
    return value * conversion(unit, _CUSTOMARY[unit])[0] if unit in _CUSTOMARY else value


def number(value: float | None, unit: str = "", digits: int = 4) -> str:
    """To so many significant digits."""
    if value is None or not math.isfinite(value):
        return MISSING
    if not value:
        return "0"
    (text,), exponent = _rounded([value], value, unit, digits)
    return _with_power(text, exponent)


def exact(value: float | None, unit: str = "") -> str:
    """A number that someone chose, without trailing zeros."""
    return re.sub(r"(\.\d*?)0+\b", r"\1", number(value, unit, 10)).replace(". ", " ").rstrip(".")


def with_margin(value: float, margin: float, unit: str) -> str:
    """To the second digit of the margin."""
    if not margin:
        return exact(value, unit) if value == round(value) else number(value, unit)
    (middle, half), exponent = _rounded([value, margin], margin, unit)
    return _with_power(f"({middle} ± {half})" if exponent else f"{middle} ± {half}", exponent)


def expanded(estimate: Estimate | None) -> str:
    """The value with its expanded uncertainty, for 95 % coverage."""
    if estimate is None or estimate.value is None:
        return MISSING
    if estimate.std is None:
        return f"{number(estimate.value, estimate.unit)} ± ?"
    return with_margin(estimate.value, COVERAGE_FACTOR * estimate.std, estimate.unit)


def interval(estimate: Estimate) -> str:
    if estimate.value is None or not estimate.std:
        return MISSING
    margin = COVERAGE_FACTOR * estimate.std
    ends, exponent = _rounded([estimate.value - margin, estimate.value + margin], margin, estimate.unit)
    return _with_power(("({} to {})" if exponent else "{} to {}").format(*ends), exponent)


def limits(judgement: Judgement) -> str:
    lower, upper = (exact(end, judgement.unit) for end in (judgement.lower, judgement.upper))
    return f"≥ {lower}" if upper == MISSING else f"≤ {upper}" if lower == MISSING else f"{lower} to {upper}"


def conformity(result: Result | None) -> str:
    """The probability that all the limits are met. With several, only a lower bound is known."""
    if result is None or result.probability is None:
        return MISSING
    weakest = min((limit.probability or 0.0 for limit in result.limits), default=1.0)
    if percent(weakest) == percent(result.probability):
        return percent(weakest)
    return f"≥ {math.floor(1000 * result.probability) / 10:.1f} %"


def utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _rounded(values: list[float], guide: float, unit: str, digits: int = 2) -> tuple[list[str], int]:
    """Each value to the place of so many `digits` of `guide`, and the power of ten that they share."""
    values = [scaled(value, unit) for value in values]
    exponent = _exponent(max(map(abs, values)))
    last = _magnitude(float(f"{scaled(guide, unit):.{digits}g}")) - digits + 1
    places = min(exponent - last, 15)
    return [f"{round(value / 10**exponent, places):z.{max(places, 0)}f}" for value in values], exponent


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _exponent(value: float) -> int:
    return 0 if -7 < (size := _magnitude(value)) < 6 else size


def _with_power(digits: str, exponent: int) -> str:
    return digits.replace("-", "−") + (f" × 10{str(exponent).translate(_RAISED)}" if exponent else "")
