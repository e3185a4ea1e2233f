"""The report of a campaign, for the morning after."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from ....analysis.inputs.errors import InputError
from ...records.format import RESULT
from .charts import Point, Strip, strip
from .entries import Attempt, Entry, Standing, grouped, overall, read_campaign
from .junit import JUNIT, write_junit
from .page import REPORT, write_page
from .run import write_run_report
from .spreadsheet import SUMMARY, write_summary
from .studies import Comparison, Repeats, compare_groups, study_repeats

_MOST_COLUMNS = 3


@dataclass(frozen=True)
class Part:
    """The runs of one method. The results of different methods are never pooled."""

    method: str
    specimens: list[tuple[Standing, list[Entry]]]
    columns: dict[str, str]
    """The results in the table of verdicts, with their units."""
    strips: list[Strip]
    repeats: list[Repeats]
    comparisons: list[Comparison]


def write_campaign_report(folder: Path, out: Path) -> Path:
    """An `out` other than `folder` gets the run reports too, so that it can be sent on as a whole."""
    manifest, entries = read_campaign(folder)
    attempts = [attempt for entry in entries for attempt in entry.attempts]
    home, apart = out.resolve(), out.resolve() != folder.resolve()
    for attempt in attempts:
        _link_report(attempt, home / attempt.folder.name if apart else attempt.folder, home)
    results = [attempt.result for attempt in attempts if attempt.result]
    specimens = grouped(entries, lambda entry: entry.item.specimen).values()
    page = write_page(
        out / REPORT,
        "campaign.html",
        manifest=manifest,
        identifier=folder.resolve().name,
        simulated=any(result.simulated for result in results),
        rules={result.rule for result in results},
        entries=entries,
        counts=Counter(map(overall, specimens)),
        parts=[_part(*runs) for runs in grouped(entries, lambda entry: entry.item.method).items()],
        troubles=list(_troubles(entries)),
        warnings=_warnings(entries),
        files=[SUMMARY, JUNIT],
    )
    write_junit(out / JUNIT, manifest, entries)
    write_summary(out / SUMMARY, entries)  # last, since Windows refuses while a spreadsheet has it open
    return page


def _link_report(attempt: Attempt, target: Path, home: Path) -> None:
    """Writes the report first, where it is missing or older than the result."""
    try:
        if _modified(target / REPORT) < max(_modified(attempt.folder / RESULT), 0):
            write_run_report(attempt.folder, target)
    except (InputError, OSError) as error:
        attempt.unreadable = str(error)
    else:
        attempt.link = quote(Path(os.path.relpath(target / REPORT, home)).as_posix())


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return -1


def _part(method: str, entries: list[Entry]) -> Part:
    specimens = grouped(entries, lambda entry: entry.item.specimen).values()
    results = [entry.result for entry in entries if entry.result and entry.estimates]
    units = {name: estimate.unit for result in results for name, estimate in result.parameters.items()}
    limited = list(dict.fromkeys(_unnumbered(limit.name) for result in results for limit in result.limits))
    columns = sorted(units, key=lambda name: name not in limited)[:_MOST_COLUMNS]
    in_order = [entry for runs in specimens for entry in runs]
    return Part(
        method,
        [(overall(runs), runs) for runs in specimens],
        {name: units[name] for name in columns},
        [strip(name, points) for name in limited or columns if (points := _points(in_order, name))],
        study_repeats(entries, units),
        compare_groups(entries, units),
    )


def _points(entries: list[Entry], wanted: str) -> list[Point]:
    return [
        Point(slot, entry.item.specimen, estimate, entry.judgements.get(name))
        for slot, entry in enumerate(entry for entry in entries if entry.estimates)
        for name, estimate in entry.estimates.items()
        if estimate.value is not None and _unnumbered(name) == wanted
    ]


def _unnumbered(name: str) -> str:
    return re.sub(r"\[\d+]", "", name)


def _troubles(entries: list[Entry]) -> Iterator[tuple[Entry, Attempt | None, int, str]]:
    """What happened to which attempt, counted from 1; and to runs that never began."""
    for entry in entries:
        for count, attempt in enumerate(entry.attempts, 1):
            if what := attempt.mishap or attempt.unreadable:
                yield entry, attempt, count, what
        if entry.item.status == "cancelled" or entry.item.note:
            yield entry, None, 0, f"not run: {entry.item.note or entry.item.status}"


def _warnings(entries: list[Entry]) -> dict[str, list[str]]:
    """Each warning once, with its specimens. A run that ended in a fault is told of elsewhere."""
    told: dict[str, dict[str, None]] = {}
    for entry in entries:
        for warning in entry.result.warnings if entry.result and entry.estimates else ():
            told.setdefault(warning, {})[entry.item.specimen] = None
    return {warning: list(specimens) for warning, specimens in told.items()}
