"""thermorig list [FOLDER]"""

import csv
import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path

from ...analysis.figures.labels import PLUS_MINUS
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.free_fields import FIELD_NAMES
from ..records.index import RunIndex, Search
from ..records.listed_run import ListedRun
from ..results.numbers import value_with_margin
from ..results.text import inert, printable
from ..system.exit_status import ExitStatus

_FIELDS = ("group", *FIELD_NAMES)
_COLUMNS = ("run", "started", "specimen", *_FIELDS, "method", "simulated", "outcome", "fit_valid", "verdict")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path("runs"), help="of the runs (default: runs)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="the same, as the daemon's commands name it")
    search = parser.add_argument_group("search (text matches any part, in any case)")
    search.add_argument("--specimen", default="", metavar="TEXT")
    search.add_argument(
        "--field", type=_field, action="append", default=[], metavar="NAME=TEXT", help=", ".join(_FIELDS)
    )
    search.add_argument("--text", default="", help="in the run's id, its specimen or any field")
    search.add_argument("--method")
    search.add_argument("--verdict", choices=["pass", "fail", "inconclusive", "none"])
    search.add_argument("--since", type=_moment, metavar="DATE", help="such as 2030-01-31, in local time")
    search.add_argument("--until", type=partial(_moment, days=1), metavar="DATE", help="that day included")
    search.add_argument("--last", type=_count, metavar="N", help="only the newest N")
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("--json", action="store_true", help="print one JSON document, in SI")
    shape.add_argument("--csv", action="store_true", help="print CSV, in SI")
    shape.add_argument("--paths", action="store_true", help="print only the runs' paths")


def main(args: Namespace) -> int:
    if not (folder := args.out or args.folder).is_dir():
        raise InputError(f"{folder}: no such folder; name the one that holds the runs")
    index = RunIndex(folder)
    search = Search(
        args.text, args.specimen, dict(args.field), args.method, args.verdict, args.since, args.until
    )
    runs = index.runs(search)[: args.last][::-1]
    for name in index.unreadable:
        print(printable(f"thermorig: {folder / name} is left out, since it cannot be read"), file=sys.stderr)
    if args.json:
        print(json.dumps({"runs": [_document(run) for run in runs]}))
    elif args.csv:
        _print_csv(runs)
    elif args.paths:
        sys.stdout.writelines(f"{printable(str(folder / run.id))}\n" for run in runs)
    else:
        print(_table(runs) if runs else "No run was found.")
    return ExitStatus.DONE


def _document(run: ListedRun) -> dict[str, object]:
    """Under the names that `result.json` has."""
    renamed = {"id": "run", "valid": "fit_valid", "values": "parameters"}
    return {renamed.get(key, key): value for key, value in run._asdict().items()} | {
        "started": run.started.isoformat()
    }


def _print_csv(runs: list[ListedRun]) -> None:
    rows = []
    for run in runs:
        row = {**_document(run), **run.fields}
        for name, found in run.values.items():
            unit = f" ({found['unit']})" if found["unit"] else ""
            row |= {f"{name}{unit}": found["value"], f"{name}.std{unit}": found["std"]}
        rows.append(row)
    nested = ("fields", "parameters", "limits")
    headings = dict.fromkeys([*_COLUMNS, *(key for row in rows for key in row if key not in nested)])
    cells = [headings, *([row.get(heading) for heading in headings] for row in rows)]
    csv.writer(sys.stdout, lineterminator="\n").writerows(
        [inert(printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in cells
    )


def _table(runs: list[ListedRun]) -> str:
    """Plain text, since a table of `rich` takes seconds for thousands of rows."""
    rows = [["run", "started", "specimen", "lot", "method", "verdict", "result"]]
    for run in runs:
        started, lot = f"{run.started.astimezone():%Y-%m-%d %H:%M}", run.fields.get("lot", "")
        rows.append(
            [*map(printable, (run.id, started, run.specimen, lot, run.method, _standing(run), _value(run)))]
        )
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    line = "  ".join(f"{{:{min(50, max(map(len, column)))}}}" for column in columns)
    lines = [line.format(*row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, f"{len(runs)} found; {PLUS_MINUS}."])


def _standing(run: ListedRun) -> str:
    answer = (run.verdict or "measured") if run.valid else "no valid fit" if run.outcome else "no result"
    marks = [
        run.outcome != "completed" and run.outcome,
        run.revision > 1 and "amended",
        run.simulated and "simulated",
    ]
    return ", ".join([answer, *(mark for mark in marks if mark)])


def _value(run: ListedRun) -> str:
    """The first that has limits, or else the first."""
    for name in (*run.limits, *run.values):
        shown, found = run.label(name), run.values[name]
        return f"{shown.words} {value_with_margin(found['value'], found['std'], shown)} {shown.unit}".rstrip()
    return ""


def _field(typed: str) -> tuple[str, str]:
    name, equals, text = typed.partition("=")
    if not equals or name.strip().lower() not in _FIELDS:
        raise ArgumentTypeError(f"write NAME=TEXT, with one of {', '.join(_FIELDS)}")
    return name.strip().lower(), text.strip()


def _moment(typed: str, days: int = 0) -> datetime:
    try:
        if ":" in typed:
            return datetime.fromisoformat(typed).astimezone()
        return datetime.combine(date.fromisoformat(typed) + timedelta(days), time()).astimezone()
    except (ValueError, OverflowError, OSError):
        raise ArgumentTypeError('write a date like 2030-01-31, or "2030-01-31 22:00"') from None


def _count(typed: str) -> int:
    if not typed.isdecimal() or int(typed) < 1:
        raise ArgumentTypeError("write a whole number above 0")
    return int(typed)
