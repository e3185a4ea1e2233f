"""The report of a campaign, for the morning after."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ....analysis.inputs.errors import InputError
from ...records.files import REPORT
from ...records.verification import stamps
from .campaign_seal import campaign_digest
from .entries import Attempt, Entry, grouped, header_of, overall, read_campaign
from .junit import JUNIT, write_junit
from .page import write_page
from .parts import parts_of, shared_fields
from .run import write_run_report
from .spreadsheet import SUMMARY, write_summary


def write_campaign_report(folder: Path, out: Path) -> Path:
    """An `out` other than `folder` gets the run reports too, so that it can be sent on as a whole."""
    manifest, entries = read_campaign(folder)
    link_reports(entries, out, apart=out.resolve() != folder.resolve())
    page = write_page(
        out / REPORT,
        "campaign.html",
        **report_contents(entries),
        manifest=manifest,
        identifier=folder.resolve().name,
        digest=campaign_digest(manifest, entries),
        files=[SUMMARY, JUNIT],
    )
    write_junit(out / JUNIT, manifest, entries)
    write_summary(out / SUMMARY, entries)  # last, since Windows refuses while a spreadsheet has it open
    return page


def report_contents(entries: list[Entry]) -> dict[str, Any]:
    """What any report on several runs is filled with."""
    attempts = [attempt for entry in entries for attempt in entry.attempts]
    results = [attempt.result for attempt in attempts if attempt.result]
    headers = [header for attempt in attempts if (header := header_of(attempt.folder))]
    laboratories = {header.laboratory for header in headers}
    altered = [attempt for attempt in attempts if attempt.verification.changes]
    return {
        "simulated": any(result.simulated for result in results)
        or any(header.simulated for header in headers),
        "laboratory": laboratories.pop() if len(laboratories) == 1 else None,
        "dates": sorted(attempt.started for attempt in attempts if attempt.started),
        "fields": shared_fields(entries),
        "altered": altered,
        "signable": not altered and not any(result.analysis for result in results),
        "rules": {result.rule for result in results},
        "entries": entries,
        "counts": Counter(map(overall, grouped(entries, lambda entry: entry.item.specimen).values())),
        "parts": parts_of(entries),
        "troubles": list(_troubles(entries)),
        "warnings": _warnings(entries),
    }


def link_reports(entries: list[Entry], out: Path, *, apart: bool) -> None:
    """Writes each run's report first, where it is missing or older than any file of the run."""
    home = out.resolve()
    for attempt in (attempt for entry in entries for attempt in entry.attempts):
        target = home / attempt.folder.name if apart else attempt.folder
        touched = max((max(stamp[:2]) for stamp in stamps(attempt.folder).values()), default=0)
        try:
            if attempt.verification.changes or _modified(target / REPORT) < touched:
                write_run_report(attempt.folder, target)
        except (InputError, OSError) as error:
            attempt.unreadable = str(error)
        else:
            attempt.link = quote(Path(os.path.relpath(target / REPORT, home)).as_posix())


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return -1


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
