"""A result as plain text."""

import math
from collections.abc import Mapping

import numpy as np

from ...analysis.inputs.measurements import Array
from ...analysis.inputs.units import celsius
from ...analysis.result import Estimate, Judgement, Result

MISSING = "–"


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def percent(fraction: float | None) -> str:
    """Rounding never makes a certainty."""
    if fraction is None:
        return MISSING
    return "> 99.9 %" if fraction > 0.999 else "< 0.1 %" if fraction < 0.001 else f"{100 * fraction:.1f} %"


def with_error(estimate: Estimate) -> str:
    """The value to the second digit of its standard uncertainty."""
    value, std = estimate.value, estimate.std
    if value is None:
        return "unknown"
    if std and abs(value) < std / 100:
        return f"0 ± {std:.2g} {estimate.unit}".strip()
    if not std:
        return f"{value:.5g} {estimate.unit}".strip()
    digits = min(7, max(2, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(std))))
    return f"{value:#.{digits}g} ± {std:.2g} {estimate.unit}".replace(". ", " ").strip()


def summary(result: Result, truth: Mapping[str, float | Array] | None = None) -> str:
    mark = ", simulated" if result.simulated else ""
    cause = f"; {result.cause}" if result.cause else ""
    lines = [f"{result.specimen} ({result.method}{mark}): {result.outcome}{cause}"]
    estimates = result.estimates() if result.fit.valid else {}
    width = max(map(len, estimates), default=0)
    for name, estimate in estimates.items():
        true = (truth or {}).get(name.replace("[", ".").replace("]", ""))
        lines.append(f"  {name:{width}}  {with_error(estimate):32}{_beside(estimate, true)}".rstrip())
    fit = result.fit
    if not fit.valid:
        lines.append(f"  fit NOT VALID: {fit.reason}")
    else:
        lines.append("  fit valid" + ("" if fit.rms is None else f", residuals {fit.rms:.2g} K rms"))
        if result.temperature:
            lines.append(f"  the properties hold at about {celsius(result.temperature)}")
    if result.verdict:
        lines += [f"  verdict {result.verdict.upper()}", *map(_judgement, result.limits)]
    lines += [f"  warning: {warning}" for warning in result.warnings]
    lines += [
        f"  map {name}: {path}{_map_error(path, (truth or {}).get(name))}"
        for name, path in result.maps.items()
    ]
    lines += [f"  plot: {path}" for path in result.figures.values()]
    return "\n".join(map(printable, lines))


def _beside(estimate: Estimate, true: float | Array | None) -> str:
    if true is None or isinstance(true, np.ndarray):
        return ""
    error = f" ({estimate.value / true - 1:+.2%})" if true and estimate.value is not None else ""
    return f"  truth {true:.5g}{error}"


def _map_error(path: str, true: float | Array | None) -> str:
    if not isinstance(true, np.ndarray) or (found := np.load(path)).shape != true.shape:
        return ""
    return f" ({np.linalg.norm(found - true) / np.linalg.norm(true):.2%} from the truth, in L2)"


def _judgement(limit: Judgement) -> str:
    ends = [
        f"{word} {end:g}"
        for word, end in (("at least", limit.lower), ("at most", limit.upper))
        if end is not None
    ]
    odds = "" if limit.probability is None else f" (probability of conformity {percent(limit.probability)})"
    return f"    {limit.name} {' and '.join(ends)} {limit.unit}".rstrip() + f": {limit.verdict}{odds}"
