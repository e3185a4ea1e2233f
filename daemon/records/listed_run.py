"""What the index holds of one run. It is read as plain JSON, which is several times quicker than a model."""

import json
import math
import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

from ...analysis.figures.labels import Label, label
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.free_fields import fields_in
from .files import RECORDING, RESULT
from .read_only import connect


class ListedRun(NamedTuple):
    id: str
    """The name of its folder, or of an export's file."""
    started: datetime
    specimen: str
    group: str | None
    fields: dict[str, str]
    method: str
    simulated: bool
    outcome: str | None
    """None where there is no result: the run is under way, was interrupted, or is an old export."""
    valid: bool
    verdict: str | None
    revision: int
    digest: str | None
    """As the result states it. Only `verify` checks it."""
    values: dict[str, dict[str, Any]]
    """The `value`, `std` and `unit` of each parameter, in SI. Empty unless the fit is valid."""
    limits: dict[str, dict[str, Any]]
    """The `lower`, `upper` and `typed_unit` of those that have limits."""

    @classmethod
    def from_row(cls, row: list[Any]) -> Self:
        name, started, *rest = row
        return cls(name, datetime.fromisoformat(started), *rest)

    def label(self, name: str) -> Label:
        typed = self.limits.get(name, {}).get("typed_unit")
        return label(self.method, name, self.values[name]["unit"], typed)


def read_folder(folder: Path) -> ListedRun | None:
    """None for a folder that holds only an analysis. Raises `ValueError` where it is damaged."""
    if not (folder / RECORDING).is_file():
        return None
    with suppress(FileNotFoundError, ValueError):
        result = json.loads((folder / RESULT).read_bytes())
        dated = isinstance(result, dict) and result.get("started")
        return _listed(folder.name, None if dated else _header(folder), result)
    return _listed(folder.name, _header(folder), None)


def read_export(file: Path) -> ListedRun | None:
    from .hdf5 import ExportedRun, is_exported_run

    try:
        if not is_exported_run(file):
            return None
        with ExportedRun(file) as run:
            result = run.result and run.result.model_dump(mode="json")
            return _listed(file.name, run.header.model_dump(mode="json"), result)
    except InputError as error:
        raise ValueError(error) from None


def _header(folder: Path) -> Any:
    try:
        with closing(connect(folder / RECORDING)) as db:
            return json.loads(db.execute("SELECT value FROM meta WHERE key = 'header'").fetchone()[0])
    except (sqlite3.Error, TypeError) as error:
        raise ValueError(error) from None


def _listed(name: str, header: Any, result: Any) -> ListedRun:
    try:
        result = result or _without_result(header)
        started = datetime.fromisoformat(result.get("started") or header["started"])
        valid = bool(result["fit"]["valid"])
        values = {
            key: {
                "value": _number(estimate["value"]),
                "std": _number(estimate["std"]),
                "unit": str(estimate["unit"]),
            }
            for key, estimate in (result["parameters"] if valid else {}).items()
        }
        limits = {
            limit["name"]: {part: limit.get(part) for part in ("lower", "upper", "typed_unit")}
            for limit in result.get("limits", [])
            if limit["name"] in values
        }
        return ListedRun(
            name,
            started if started.tzinfo else started.astimezone(),
            str(result["specimen"]),
            result["group"] and str(result["group"]),
            {key: str(text) for key, text in result.get("fields", {}).items()},
            str(result["method"]),
            bool(result["simulated"]),
            result.get("outcome") and str(result["outcome"]),
            valid,
            result.get("verdict") and str(result["verdict"]),
            int(result.get("revision", 1)),
            (result.get("seal") or {}).get("digest"),
            values,
            limits,
        )
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(error) from None


def _number(stored: Any) -> float | None:
    return None if stored is None or not math.isfinite(stored) else float(stored)


def _without_result(header: dict[str, Any]) -> dict[str, Any]:
    specimen = header["resolved"]["specimen"]
    return {
        "specimen": specimen["id"],
        "group": specimen["group"],
        "fields": fields_in(specimen),
        "method": header["resolved"]["method"],
        "simulated": header["simulated"],
        "fit": {"valid": False},
    }
