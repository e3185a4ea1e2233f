"""Results as the page shows them: in words, and in the units that people use."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from ....analysis.figures.labels import PLUS_MINUS, Label, labels
from ....analysis.result import Estimate, Judgement, Result
from ....analysis.verdicts.limits import COVERAGE_FACTOR
from ...events.messages import RunningEstimate


def amounts(label: Label, si: Mapping[str, Any]) -> dict[str, float | None]:
    """From a `value`, its `std`, and any `lower` and `upper` limit."""
    given = {key: si.get(key) for key in ("value", "lower", "upper")}
    scaled = {key: None if number is None else number * label.factor for key, number in given.items()}
    return scaled | {"margin": COVERAGE_FACTOR * (si["std"] or 0.0) * label.factor}


def shown_estimate(estimate: RunningEstimate, method: str | None) -> dict[str, Any]:
    rows = _rows(method, estimate.parameters, estimate.limits) if estimate.valid else []
    return {"valid": estimate.valid, "verdict": estimate.verdict, "rows": rows, "caption": PLUS_MINUS}


def shown_result(result: Result, run: str | None) -> dict[str, Any]:
    """`run` names its folder, which may have been renamed since."""
    return {
        **result.model_dump(include={"specimen", "outcome", "verdict", "revision"}),
        "run": run,
        "valid": result.fit.valid,
        "why_invalid": result.fit.reason,
        "rows": _rows(result.method, result.estimates(), result.limits) if result.fit.valid else [],
        "caption": PLUS_MINUS,
        "notes": [note for note in (result.cause, *result.warnings) if note],
        "figures": {name: PureWindowsPath(file).name for name, file in result.figures.items() if run},
        "amendment": result.amendments[-1] if result.amendments else None,
        "digest": result.seal and result.seal.digest,
    }


def _rows(method: str | None, estimates: Mapping[str, Estimate], limits: list[Judgement]) -> list[Any]:
    judged = {limit.name: dict(limit) for limit in limits}
    named = labels(method, estimates, limits)
    return [
        {"label": named[name].words, "unit": named[name].unit}
        | amounts(named[name], judged.get(name, {}) | dict(estimate))
        for name, estimate in estimates.items()
    ]
