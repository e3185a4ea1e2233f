"""Any runs side by side, with a control chart for each specimen that is measured again and again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ....analysis.figures.labels import Label
from ....analysis.inputs.errors import InputError
from ....analysis.verdicts.control_chart import LEAST_RUNS, ControlLimits, control_limits, signals
from ...records.manifest import MANIFEST, ManifestItem
from ...records.result_file import load_result
from ..settings_text import settings_in
from .campaign import link_reports, report_contents
from .charts import TOP, Axis
from .entries import Attempt, Entry, grouped, read_campaign
from .page import write_page
from .parts import Part
from .spreadsheet import SUMMARY, write_summary

COMPARISON = "comparison.html"
_HEIGHT = 130


@dataclass(frozen=True)
class ControlChart:
    """In the unit of `shown`."""

    specimen: str
    shown: Label
    runs: list[Entry]
    values: list[float]
    limits: ControlLimits
    signals: dict[int, str]
    y: Axis


def write_comparison(folders: Sequence[Path], out: Path, baseline: int) -> Path:
    """A campaign stands for its runs. Their own reports go to `out` too."""
    runs = dict.fromkeys(run.resolve() for folder in folders for run in _runs_in(folder))
    attempts = sorted(map(_attempt, runs), key=_in_order_of_time)
    if len({attempt.folder.name for attempt in attempts}) < len(attempts):
        raise InputError("two of the runs have folders of one name, and may be copies; name each run once")
    entries = [_entry(position, attempt) for position, attempt in enumerate(attempts, 1)]
    link_reports(entries, out, apart=True)
    contents = report_contents(entries)
    charts = [chart for part in contents["parts"] for chart in _control_charts(part, baseline)]
    page = write_page(
        out / COMPARISON,
        "comparison.html",
        **contents,
        identifier=out.resolve().name,
        control_charts=charts,
        differences={part.method: _differences(part) for part in contents["parts"]},
    )
    write_summary(out / SUMMARY, entries)
    return page


def _runs_in(folder: Path) -> list[Path]:
    if (folder / MANIFEST).is_file():
        return [entry.last.folder for entry in read_campaign(folder)[1] if entry.last]
    return [folder]


def _attempt(folder: Path) -> Attempt:
    if (result := load_result(folder)) is None:
        raise InputError(f"{folder}: it holds no readable result; name the folders of runs that have ended")
    return Attempt(folder, result)


def _in_order_of_time(attempt: Attempt) -> tuple[bool, datetime | None, str]:
    """An analysis of a data file has no date, and comes last."""
    return attempt.started is None, attempt.started, attempt.folder.name


def _entry(position: int, attempt: Attempt) -> Entry:
    assert attempt.result
    about = attempt.result.model_dump(include={"method", "specimen"})
    return Entry(
        ManifestItem(position=position, status="done", runs=[attempt.folder.name], note=None, **about),
        [attempt],
    )


def _control_charts(part: Part, baseline: int) -> Iterator[ControlChart]:
    for _, entries in part.specimens:
        # A simulated run says nothing of the real rig's stability.
        for alike in grouped(entries, lambda entry: entry.result and entry.result.simulated).values():
            for name, shown in part.columns.items():
                found = [(e, e.estimates[name].value) for e in alike if name in e.estimates]
                runs = [entry for entry, value in found if value is not None]
                values = [value * shown.factor for _, value in found if value is not None]
                if len(values) >= LEAST_RUNS and len(set(values)) > 1:
                    limits = control_limits(values[:baseline])
                    y = Axis.around([*values, limits.lower, limits.upper], TOP + _HEIGHT, TOP)
                    yield ControlChart(
                        runs[0].item.specimen, shown, runs, values, limits, signals(values, limits), y
                    )


def _differences(part: Part) -> dict[str, dict[str, list[int]]]:
    """Each setting that is not the same in all the runs: its values, and the runs that had each."""
    entries = sorted(
        (entry for _, runs in part.specimens for entry in runs), key=lambda entry: entry.item.position
    )
    own = {e.item.position: {s.key: s.value for s in settings_in(e.attempts[-1].settings)} for e in entries}
    values = {
        key: grouped(
            own, {position: settings.get(key) or "none" for position, settings in own.items()}.__getitem__
        )
        for key in dict.fromkeys(key for settings in own.values() for key in settings)
    }
    return {key: runs for key, runs in values.items() if len(runs) > 1}
