"""A campaign as one table, with a row for each planned run. Values are SI."""

from collections.abc import Sequence
from pathlib import Path

from ....analysis.inputs.free_fields import FIELD_NAMES
from ..export.folder import write_csv
from ..text import printable
from .entries import Entry

SUMMARY = "summary.csv"
_HEADINGS = (
    *("position", "specimen", "group", "method", "standing", "outcome", "fit_valid", "verdict"),
    *("probability", "simulated", "attempts", "run", "remark"),
)
_LAST_HEADINGS = ("started", *FIELD_NAMES, "revision", "seal", "digest")


def write_summary(path: Path, entries: Sequence[Entry]) -> None:
    rows = [_cells(entry) for entry in entries]
    own = (heading for row in rows for heading in row if heading not in _LAST_HEADINGS)
    headings = list(dict.fromkeys([*_HEADINGS, *own, *_LAST_HEADINGS]))
    partial = path.with_name(f".{path.name}.partial")
    write_csv(partial, headings, ([_plain(row.get(heading)) for heading in headings] for row in rows))
    partial.replace(path)


def _cells(entry: Entry) -> dict[str, object]:
    item, result = entry.item, entry.result
    cells: dict[str, object] = {
        **item.model_dump(include={"position", "specimen", "method"}),
        "group": entry.group,
        "standing": entry.standing,
        "attempts": len(item.runs),
        "run": entry.last and entry.last.folder.name,
        "remark": entry.remark,
    }
    if last := entry.last:
        cells["started"] = last.started and last.started.isoformat(timespec="seconds")
        cells |= {"seal": last.verification.state, "digest": last.verification.digest}
    if result:
        cells |= result.model_dump(include={"outcome", "verdict", "probability", "simulated", "revision"})
        cells |= result.fields
        cells["fit_valid"] = result.fit.valid
    for name, estimate in entry.estimates.items():
        unit = f" ({estimate.unit})" if estimate.unit else ""
        cells |= {f"{name}{unit}": estimate.value, f"{name}.std{unit}": estimate.std}
        if limit := entry.judgements.get(name):
            cells |= {f"{name}.lower{unit}": limit.lower, f"{name}.upper{unit}": limit.upper}
    return cells


def _plain(cell: object) -> object:
    return printable(cell) if isinstance(cell, str) else cell
