"""One `[[runs]]` entry becomes many runs: a table of specimens, a sweep, repeats."""

import copy
import itertools
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.free_fields import TEXT_KEYS
from ...analysis.inputs.settings import Settings, validate
from ...analysis.readers import read_rows
from ...analysis.readers.assumptions import Assumption, collecting
from ...analysis.readers.keys import Encoding

log = logging.getLogger(__name__)

MAX_RUNS = 2000
_NAMES = ("id", "specimen", "specimen.id")
_REMARKS = re.compile("(note|comment|remark)s?")


class SpecimenTable(Settings):
    specimens: list[dict[str, Any]] | str | None = None
    """A CSV or xlsx file, or its rows. A heading is a key of `specimen`, or dotted like `known.h`."""
    decimal: Literal[".", ","] | None = None
    """Of that file, where it cannot be told."""
    encoding: Encoding | None = None
    """The legacy code page of that file, such as "cp1250"."""
    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    """Of that workbook. Without it, the first that has a column `id`."""


class Multiples(SpecimenTable):
    sweep: dict[str, Any] = {}
    """Values to try, by dotted key. Every combination is run."""
    repeat: int = Field(default=1, ge=1, le=MAX_RUNS, strict=True)


def specimen_rows(path: Path, keys: SpecimenTable) -> dict[int, dict[str, Any]]:
    rows, assumptions = read_specimens(path, keys)
    for assumption in assumptions:
        log.warning("%s", assumption)
    return rows


def read_specimens(path: Path, keys: SpecimenTable) -> tuple[dict[int, dict[str, Any]], list[Assumption]]:
    """By line, each row's cells with the unit of their heading. An empty cell keeps the run's own value."""
    with collecting() as assumptions:
        rows = read_rows(path, keys.decimal, encoding=keys.encoding, sheet=keys.sheet, wanted=_NAMES)
    columns: dict[str, list[str]] = {}
    for index, heading in enumerate(rows.headings):
        key = re.sub(r"[\s-]+", "_", (heading.text if heading.loose else heading.name).strip().lower())
        key = "id" if key == "specimen" else key.removeprefix("specimen.")
        typed = [record.cells[index] for record in rows.records]
        if _REMARKS.fullmatch(key):
            key, before = "notes", columns.pop("notes", [""] * len(typed))
            typed = [joined_notes(*pair) for pair in zip(before, typed, strict=True)]
        if key in columns:
            raise InputError(f"{path}: two columns are headed {key!r}; remove one")
        if key or any(typed):
            with located(path):
                columns[key] = typed if key in TEXT_KEYS else rows.quantities(index)
    if "id" not in columns:
        raise InputError(f"{path}: no column is headed `id`; add one that names each specimen")
    first_lines: dict[str, int] = {}
    for name, record in zip(columns["id"], rows.records, strict=True):
        if (first := first_lines.setdefault(name, record.line)) != record.line:
            raise InputError(
                f"{path}: line {record.line}: {name!r} is on line {first} too; rename it, or use `repeat`"
            )
    by_line = {
        record.line: {key: cell for key, cell in zip(columns, row, strict=True) if cell}
        for record, *row in zip(rows.records, *columns.values(), strict=True)
    }
    return by_line, assumptions


def joined_notes(*notes: object) -> str:
    return "; ".join(str(note) for note in notes if note)


def expand(entry: dict[str, Any], folder: Path | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each run's table, with a suffix for its key in errors. With no `folder`, no file may be named."""
    multiples = validate(Multiples, {key: entry[key] for key in Multiples.model_fields if key in entry}, "")
    base = {key: value for key, value in entry.items() if key not in Multiples.model_fields}
    rows, sweep = _rows(multiples, folder), dict(_flatten(multiples.sweep))
    if len(rows) * math.prod(map(len, sweep.values())) * multiples.repeat > MAX_RUNS:
        raise InputError(f"more than {MAX_RUNS} runs; split the campaign")
    for suffix, row in rows.items():
        changes = {key if "." in key else f"specimen.{key}": value for key, value in row.items()}
        for values in itertools.product(*sweep.values()):
            table = changed(base, changes | dict(zip(sweep, values, strict=True)))
            yield from itertools.repeat((suffix, table), multiples.repeat)


def _rows(multiples: Multiples, folder: Path | None) -> dict[str, dict[str, Any]]:
    given = multiples.specimens
    if given is None:
        return {"": {}}
    if not isinstance(given, str):
        rows = {f".specimens[{number}]": row for number, row in enumerate(given, 1)}
    elif folder is None:
        raise InputError("specimens: a submitted campaign cannot name a file; use `thermorig submit`")
    else:
        with located("specimens"):
            rows = {
                f"({given}, line {n})": row for n, row in specimen_rows(folder / given, multiples).items()
            }
    if not rows:
        raise InputError("specimens: the table has no rows; add one for each specimen")
    return rows


def _flatten(sweep: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML reads an unquoted `heat.setpoint` as nested tables."""
    for key, values in sweep.items():
        if isinstance(values, dict):
            yield from _flatten(values, f"{prefix}{key}.")
        elif isinstance(values, list) and values:
            yield prefix + key, values
        else:
            raise InputError(
                f'sweep.{prefix}{key}: expected a list of values, such as ["70 degC", "90 degC"]'
            )


def changed(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A copy, with new values at dotted keys. Each keeps the `std` of the one that it replaces."""
    table = copy.deepcopy(base)
    for dotted, value in changes.items():
        *parents, name = dotted.split(".")
        inner = table
        for parent in parents:
            inner = inner.setdefault(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"{dotted}: {parent} is not a table; check the key")
        old = inner.get(name)
        keeps_std = isinstance(old, dict) and "std" in old and not isinstance(value, dict)
        inner[name] = {**inner[name], "value": value} if keeps_std else value
    return table
