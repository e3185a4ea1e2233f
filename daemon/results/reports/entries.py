"""A campaign as its folders tell it: each planned run, its attempts, and how it stands."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypeVar, get_args

from ....analysis.figures.labels import labels
from ....analysis.inputs.errors import InputError
from ....analysis.inputs.free_fields import TEXT_KEYS
from ....analysis.result import Estimate, Judgement, Result
from ...config.expansion import MAX_RUNS
from ...records.format import Header
from ...records.manifest import MANIFEST, Manifest, ManifestItem
from ...records.recording import Recording
from ...records.result_file import load_result
from ...records.verification import Verification, verify_run
from ...system.exit_status import ExitStatus
from ...system.failures import status_of
from .. import numbers
from ..corrections import changes_in, with_changes
from ..summary import with_error
from .conditions import specification

Standing: TypeAlias = Literal[
    "altered", "fail", "fault", "inconclusive", "running", "pending", "pass", "measured", "cancelled"
]
"""A specimen with several runs takes the first of these that one of them has."""

KeyT = TypeVar("KeyT", bound=Hashable)
ItemT = TypeVar("ItemT")


@dataclass
class Attempt:
    folder: Path
    result: Result | None
    link: str | None = None
    """To its report."""
    unreadable: str | None = None
    """Why it has no report."""

    @cached_property
    def verification(self) -> Verification:
        return verify_run(self.folder)

    @cached_property
    def started(self) -> datetime | None:
        header = header_of(self.folder)
        return header.started if header else self.result.started if self.result else None

    @cached_property
    def settings(self) -> dict[str, Any]:
        """As amended, and without the limits and the text that change no number."""
        header = header_of(self.folder)
        table = (
            with_changes(header.resolved, changes_in(self.result))
            if header
            else self.result and self.result.inputs
        )
        own = {key: value for key, value in (table or {}).items() if key != "accept"}
        return own | {
            "specimen": {k: value for k, value in own.get("specimen", {}).items() if k not in TEXT_KEYS}
        }

    @cached_property
    def fault(self) -> str | None:
        """What went wrong with the rig or the fit, as the exit status counts it."""
        if self.verification.changes:
            return self.mishap
        if self.result is None:
            return "no result: the run was interrupted, or its folder is missing"
        return self.mishap if status_of([self.result]) == ExitStatus.FAULT else None

    @property
    def mishap(self) -> str | None:
        if self.verification.changes:
            return f"altered: {'; '.join(self.verification.changes)}"
        if self.result is None:
            return self.fault
        if self.result.outcome != "completed":
            return ": ".join(filter(None, [self.result.outcome, self.result.cause]))
        return None if self.result.fit.valid else f"the fit is not valid: {self.result.fit.reason}"


@dataclass
class Entry:
    item: ManifestItem
    attempts: list[Attempt]
    """Those that have ended."""

    @cached_property
    def last(self) -> Attempt | None:
        """The attempt that counts. There is none while another is due."""
        return self.attempts[-1] if self.attempts and self.item.status in ("done", "failed") else None

    @cached_property
    def result(self) -> Result | None:
        """None also where the run has been altered."""
        return self.last.result if self.last and not self.last.verification.changes else None

    @property
    def fields(self) -> dict[str, str]:
        return self.result.fields if self.result else {}

    @cached_property
    def specification(self) -> str:
        """Its limits in words, whether or not it has been measured."""
        header = header_of(self.attempts[-1].folder) if self.attempts else None
        accept = header.resolved.get("accept", {}) if header else self.item.accept
        amended = with_changes({"accept": accept or {}}, changes_in(self.result))["accept"]
        if text := specification(self.item.method, amended, self.result):
            rule = self.result and self.result.rule
            return f"{text} Decision rule: {rule or amended.get('rule', 'guard-banded')}."
        return "Not recorded." if accept is None else "None were set."

    @cached_property
    def group(self) -> str | None:
        return next((attempt.result.group for attempt in reversed(self.attempts) if attempt.result), None)

    @cached_property
    def fault(self) -> str | None:
        if self.item.status == "failed" and self.item.note:
            return self.item.note
        return self.last.fault if self.last else None

    @cached_property
    def standing(self) -> Standing:
        if self.item.status in ("pending", "running", "cancelled"):
            return self.item.status
        if self.last and self.last.verification.changes:
            return "altered"
        verdict = self.result.verdict if self.result else None
        if verdict in ("pass", "fail"):  # the data were whole, even if the rig tripped as it cooled
            return verdict
        return "fault" if self.fault or self.result is None else verdict or "measured"

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Only those of a whole measurement with a valid fit."""
        return self.result.estimates() if self.result and self.standing != "fault" else {}

    @cached_property
    def judgements(self) -> dict[str, Judgement]:
        return {limit.name: limit for limit in self.result.limits} if self.result else {}

    @property
    def objections(self) -> list[str]:
        """Each result that did not pass, beside its limits."""
        shown = labels(self.item.method, {}, self.judgements.values())
        return [
            f"{shown[name].words} {with_error(self.estimates.get(name), shown[name])}, "
            f"required {numbers.limits(limit, shown[name])}"
            for name, limit in self.judgements.items()
            if limit.verdict != "pass" and self.standing != "fault"
        ]

    @property
    def remark(self) -> str:
        return "; ".join(filter(None, [self.fault or self.item.note, *self.objections]))


def read_campaign(folder: Path) -> tuple[Manifest, list[Entry]]:
    path = folder / MANIFEST
    try:
        manifest = Manifest.model_validate_json(path.read_bytes())
    except ValueError:
        raise InputError(f"{path}: damaged, or from a newer thermorig; copy it again, or upgrade") from None
    runs, entries = folder.resolve().parent.parent, []
    for item in manifest.items:
        ended = item.runs[:-1] if item.status == "running" else item.runs
        if any(name in ("", "..") or "\0" in name or Path(name).name != name for name in ended):
            raise InputError(
                f"{path}: run {item.position} names something other than a folder; copy it again"
            )
        entry = Entry(item, [Attempt(runs / name, load_result(runs / name)) for name in ended])
        if entry.result:  # whose name is sealed, and may have been amended
            entry.item = item.model_copy(update={"specimen": entry.result.specimen})
        entries.append(entry)
    return manifest, entries


@lru_cache(
    maxsize=MAX_RUNS
)  # a header never changes, and a campaign's report is written again after every run
def header_of(folder: Path) -> Header | None:
    try:
        with Recording(folder) as run:
            return run.header
    except InputError:
        return None


def overall(entries: Iterable[Entry]) -> Standing:
    return min((entry.standing for entry in entries), key=get_args(Standing).index)


def grouped(items: Iterable[ItemT], key: Callable[[ItemT], KeyT]) -> dict[KeyT, list[ItemT]]:
    """In order of first appearance."""
    groups: defaultdict[KeyT, list[ItemT]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
