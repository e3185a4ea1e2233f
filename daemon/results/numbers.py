"""Numbers as people read them. Values come in SI, and go out in the unit of their `Label`."""

import math
import re
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from ...analysis.figures.labels import RAISED, Label
from ...analysis.inputs.coverage import COVERAGE_FACTOR

if TYPE_CHECKING:  # `list` starts quicker without them
    from ...analysis.result import Estimate, Judgement, Result
    from ...analysis.verdicts.limits import Limit

MISSING = "–"
_PLAIN = Label("")


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def percent(fraction: float | None) -> str:
    """Rounding never makes a certainty."""
    if fraction is None:
        return MISSING
    return "> 99.9 %" if fraction > 0.999 else "< 0.1 %" if fraction < 0.001 else f"{100 * fraction:.1f} %"


def number(value: float | None, shown: Label = _PLAIN, digits: int = 4) -> str:
    """To so many significant digits."""
    if value is None or not math.isfinite(value):
        return MISSING
    if not value:
        return "0"
    (text,), exponent = _rounded([value], value, shown, digits)
    return _with_power(text, exponent)


def exact(value: float | None, shown: Label = _PLAIN) -> str:
    """A number that someone chose, without trailing zeros."""
    return re.sub(r"(\.\d*?)0+\b", r"\1", number(value, shown, 10)).replace(". ", " ").rstrip(".")


def with_margin(value: float, margin: float, shown: Label) -> str:
    """To the second digit of the margin."""
    if not margin:
        return exact(value, shown) if value == round(value) else number(value, shown)
    (middle, half), exponent = _rounded([value, margin], margin, shown)
    return _with_power(f"({middle} ± {half})" if exponent else f"{middle} ± {half}", exponent)


def expanded(estimate: "Estimate | None", shown: Label) -> str:
    """The value with its expanded uncertainty, for 95 % coverage."""
    return value_with_margin(estimate.value, estimate.std, shown) if estimate else MISSING


def value_with_margin(value: float | None, std: float | None, shown: Label) -> str:
    if value is None:
        return MISSING
    return f"{number(value, shown)} ± ?" if std is None else with_margin(value, COVERAGE_FACTOR * std, shown)


def interval(estimate: "Estimate", shown: Label) -> str:
    if estimate.value is None or not estimate.std:
        return MISSING
    margin = COVERAGE_FACTOR * estimate.std
    ends, exponent = _rounded([estimate.value - margin, estimate.value + margin], margin, shown)
    return _with_power(("({} to {})" if exponent else "{} to {}").format(*ends), exponent)


def limits(judgement: "Judgement | Limit", shown: Label) -> str:
    lower, upper = (exact(end, shown) for end in (judgement.lower, judgement.upper))
    ends = (
        f"at least {lower}"
        if upper == MISSING
        else f"at most {upper}"
        if lower == MISSING
        else f"{lower} to {upper}"
    )
    return f"{ends} {shown.unit}".rstrip()


def conformity(result: "Result | None") -> str:
    """The probability that all the limits are met. With several, only a lower bound is known."""
    if result is None or result.probability is None:
        return MISSING
    weakest = min((limit.probability or 0.0 for limit in result.limits), default=1.0)
    if percent(weakest) == percent(result.probability):
        return percent(weakest)
    return f"≥ {math.floor(1000 * result.probability) / 10:.1f} %"


def utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _rounded(values: list[float], guide: float, shown: Label, digits: int = 2) -> tuple[list[str], int]:
    """Each value to the place of so many `digits` of `guide`, and the power of ten that they share."""
    values = [value * shown.factor for value in values]
    exponent = _exponent(max(map(abs, values)))
    last = _magnitude(float(f"{guide * shown.factor:.{digits}g}")) - digits + 1
    places = min(exponent - last, 15)
    return [f"{round(value / 10**exponent, places):z.{max(places, 0)}f}" for value in values], exponent


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _exponent(value: float) -> int:
    return 0 if -7 < (size := _magnitude(value)) < 6 else size


def _with_power(digits: str, exponent: int) -> str:
    return digits.replace("-", "−") + (f" × 10{str(exponent).translate(RAISED)}" if exponent else "")
