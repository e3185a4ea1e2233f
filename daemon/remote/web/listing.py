"""Lists of past runs and campaigns, and trends, as the page wants them. These functions block."""

import contextlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ....analysis.figures.labels import words
from ...records.listed_run import ListedRun
from ...records.manifest import CAMPAIGNS
from .display_values import amounts

_MOST_CAMPAIGNS = 100
_SHOWN_FIELDS = ("lot", "customer", "operator")


def run_entry(run: ListedRun, out: Path) -> dict[str, Any]:
    """Its headline is the first result that has limits, or else the first."""
    headline = None
    if name := next(iter(run.limits or run.values), None):
        label = run.label(name)
        headline = {"label": label.words, "unit": label.unit, **amounts(label, run.values[name])}
    same = "id", "method", "specimen", "simulated", "outcome", "verdict", "revision"
    return {key: getattr(run, key) for key in same} | {
        "time": run.started,
        "fit": {"valid": run.valid},
        "parameters": run.values,
        "headline": headline,
        "fields": [run.group, *(f"{key} {run.fields[key]}" for key in _SHOWN_FIELDS if key in run.fields)],
        "report": (out / run.id / "report.html").is_file(),
    }


def campaign_entries(out: Path) -> list[dict[str, Any]]:
    """The newest first. A folder's name begins with its campaign's own date."""
    entries: list[dict[str, Any]] = []
    names = [folder.name for folder in (out / CAMPAIGNS).iterdir()] if (out / CAMPAIGNS).is_dir() else []
    for name in sorted(names, reverse=True):
        if (out / CAMPAIGNS / name / "report.html").is_file():
            entries.append({"id": name, "name": name, "time": None})
            with contextlib.suppress(ValueError):
                time = datetime.strptime(name[:16], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)
                entries[-1] |= {"name": name.partition("-")[2], "time": time}
        if len(entries) == _MOST_CAMPAIGNS:
            break
    return entries


def trend(newest_first: list[ListedRun], wanted: str) -> dict[str, Any]:
    """`wanted` is `METHOD NAME`. Where no run has it, the newest run's headline is taken."""
    runs = [run for run in newest_first if run.values and run.outcome == "completed"]
    if not runs:
        return {"points": []}
    results = dict.fromkeys((run.method, name) for run in runs for name in run.values)
    several = len({method for method, _ in results}) > 1
    choices = {f"{m} {name}": words(m, name) + (f" ({m})" if several else "") for m, name in results}
    if wanted not in choices:
        wanted = f"{runs[0].method} {next(iter(runs[0].limits or runs[0].values))}"
    method, _, name = wanted.partition(" ")
    runs = [run for run in runs if run.method == method and name in run.values]
    label = runs[0].label(name)
    points = [
        {"time": run.started.timestamp(), "specimen": run.specimen, "verdict": run.verdict}
        | {"simulated": run.simulated, **amounts(label, run.limits.get(name, {}) | run.values[name])}
        for run in reversed(runs)
        if run.values[name]["value"] is not None
    ]
    return {"choices": choices, "result": wanted, "unit": label.unit, "points": points}
