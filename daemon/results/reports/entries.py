"""A campaign as its folders tell it: each planned run, its attempts, and how it stands."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias, TypeVar, get_args

from ....analysis.inputs.errors import InputError
from ....analysis.result import Estimate, Judgement, Result
from ...records.manifest import MANIFEST, Manifest, ManifestItem
from ...records.result_file import load_result
from ...system.exit_status import ExitStatus
from ...system.failures import status_of
from . import numbers

Standing: TypeAlias = Literal[
    "fail", "fault", "inconclusive", "running", "pending", "pass", "measured", "cancelled"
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
    def fault(self) -> str | None:
        """What went wrong with the rig or the fit, as the exit status counts it."""
        if self.result is None:
            return "no result: the run was interrupted, or its folder is missing"
        return self.mishap if status_of([self.result]) == ExitStatus.FAULT else None

    @property
    def mishap(self) -> str | None:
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
        return self.last.result if self.last else None

    @cached_property
    def group(self) -> str | None:
        return next((attempt.result.group for attempt in self.attempts if attempt.result), None)

    @cached_property
    def fault(self) -> str | None:
        if self.item.status == "failed" and self.item.note:
            return self.item.note
        return self.last.fault if self.last else None

    @cached_property
    def standing(self) -> Standing:
        if self.item.status in ("pending", "running", "cancelled"):
            return self.item.status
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
        return [
            f"{name} = {numbers.expanded(self.estimates.get(name))} {numbers.unit_text(limit.unit)}".rstrip()
            + f", required {numbers.limits(limit)}"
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
        entries.append(Entry(item, [Attempt(runs / name, load_result(runs / name)) for name in ended]))
    return manifest, entries


def overall(entries: Iterable[Entry]) -> Standing:
    return min((entry.standing for entry in entries), key=get_args(Standing).index)


def grouped(items: Iterable[ItemT], key: Callable[[ItemT], KeyT]) -> dict[KeyT, list[ItemT]]:
    """In order of first appearance."""
    groups: defaultdict[KeyT, list[ItemT]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
