"""A result as plain text."""

from collections.abc import Mapping

import numpy as np

from ...analysis.figures.labels import PLUS_MINUS, Label, labels
from ...analysis.inputs.measurements import Array
from ...analysis.inputs.units import celsius
from ...analysis.result import Change, Estimate, Judgement, Result
from . import numbers
from .numbers import clock_time as clock_time
from .settings_text import as_typed
from .text import printable as printable


def with_error(estimate: Estimate | None, shown: Label) -> str:
    if estimate is None or estimate.value is None:
        return "unknown"
    return f"{numbers.expanded(estimate, shown)} {shown.unit}".rstrip()


def in_words(method: str | None, estimates: Mapping[str, Estimate], limits: list[Judgement]) -> list[str]:
    """Each on its own, for a line that has no room for a caption."""
    shown = labels(method, estimates, limits)
    texts = (
        f"{shown[name].words} {with_error(estimate, shown[name])}" for name, estimate in estimates.items()
    )
    return [f"{text} (95 %)" if "±" in text else text for text in texts]


def summary(result: Result, truth: Mapping[str, float | Array] | None = None) -> str:
    mark = ", simulated" if result.simulated else ""
    cause = f"; {result.cause}" if result.cause else ""
    lines = [f"{result.specimen} ({result.method}{mark}): {result.outcome}{cause}", *_history(result)]
    estimates = result.estimates() if result.fit.valid else {}
    shown = labels(result.method, estimates, result.limits)
    width = max((len(shown[name].words) for name in estimates), default=0)
    for name, estimate in estimates.items():
        true = _beside(estimate, (truth or {}).get(name.replace("[", ".").replace("]", "")), shown[name])
        lines.append(f"  {shown[name].words:{width}}  {with_error(estimate, shown[name]):30}{true}".rstrip())
    if any(estimate.std for estimate in estimates.values()):
        lines.append(f"  {PLUS_MINUS}")
    fit = result.fit
    if not fit.valid:
        lines.append(f"  fit NOT VALID: {fit.reason}")
    else:
        lines.append("  fit valid" + ("" if fit.rms is None else f", residuals {fit.rms:.2g} K rms"))
        if result.temperature:
            lines.append(f"  the properties hold at about {celsius(result.temperature)}")
    if result.verdict:
        lines += [
            f"  verdict {result.verdict.upper()}",
            *(_judgement(j, shown[j.name]) for j in result.limits),
        ]
    lines += [f"  warning: {warning}" for warning in result.warnings]
    lines += [
        f"  map {name}: {path}{_map_error(path, (truth or {}).get(name))}"
        for name, path in result.maps.items()
    ]
    lines += [f"  plot: {path}" for path in result.figures.values()]
    lines += [f"  digest {result.seal.digest}"] if result.seal else []
    return "\n".join(map(printable, lines))


def _history(result: Result) -> list[str]:
    lines = [f"  {name}: {text}" for name, text in result.fields.items()]
    for amendment in result.amendments:
        when = numbers.utc(amendment.time)
        lines.append(f"  revision {amendment.revision}, by {amendment.by} on {when}: {amendment.reason}")
        lines += map(_change, amendment.changes)
    if result.analysis and result.analysis.tried:
        lines += ["  a TRIAL, which changes no record:", *map(_change, result.analysis.tried)]
    return lines


def _change(change: Change) -> str:
    return f"    {change.key}: from {as_typed(change.old)} to {as_typed(change.new)}"


def _beside(estimate: Estimate, true: float | Array | None, shown: Label) -> str:
    if true is None or isinstance(true, np.ndarray):
        return ""
    error = f" ({estimate.value / true - 1:+.2%})" if true and estimate.value is not None else ""
    return f"  truth {true * shown.factor:.5g}{error}"


def _map_error(path: str, true: float | Array | None) -> str:
    if not isinstance(true, np.ndarray) or (found := np.load(path)).shape != true.shape:
        return ""
    return f" ({np.linalg.norm(found - true) / np.linalg.norm(true):.2%} from the truth, in L2)"


def _judgement(limit: Judgement, shown: Label) -> str:
    odds = (
        ""
        if limit.probability is None
        else f" (probability of conformity {numbers.percent(limit.probability)})"
    )
    return f"    {shown.words} {numbers.limits(limit, shown)}: {limit.verdict}{odds}"
