"""The runs under a folder, for searching. It blocks, and imports little so that `list` starts quickly.

The runs themselves are the truth. What was read of each is cached, for as long as its file stays the same.
"""

import contextlib
import json
import os
import threading
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from .files import RECORDING, RESULT, write_whole
from .listed_run import ListedRun, read_export, read_folder

CACHE = ".index.jsonl"
_VERSION = "thermorig index 1"
_EXPORTS = (".h5", ".hdf5", ".nc")


@dataclass(frozen=True)
class Search:
    """All that is given must hold. Text matches any part, in any case."""

    text: str = ""
    """In the run's id, specimen, group or fields."""
    specimen: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    """`group` counts as one."""
    method: str | None = None
    verdict: str | None = None
    """`none` finds the runs that have none."""
    since: datetime | None = None
    until: datetime | None = None
    """Not included."""

    def finds(self, run: ListedRun) -> bool:
        if self.method not in (None, run.method) or self.verdict not in (None, run.verdict or "none"):
            return False
        if (self.since and run.started < self.since) or (self.until and run.started >= self.until):
            return False
        fields = {"group": run.group or "", **run.fields}
        wanted = [(part, fields.get(name, "")) for name, part in self.fields.items()]
        wanted += [
            (self.specimen, run.specimen),
            (self.text, "\n".join([run.id, run.specimen, *fields.values()])),
        ]
        return all(part.casefold() in whole.casefold() for part, whole in wanted if part)


class RunIndex:
    """Keep one for as long as the folder is in use. Any thread may ask."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._known: dict[str, tuple[str, ListedRun | None]] | None = None
        self._newest_first: list[ListedRun] = []
        self._lock = threading.Lock()
        self.unreadable: list[str] = []
        """What looked like a run at the last call, but could not be read."""

    def runs(self, search: Search | None = None) -> list[ListedRun]:
        """The newest first, by their own dates."""
        with self._lock:
            self._refresh()
            return list(filter(search.finds, self._newest_first) if search else self._newest_first)

    def _refresh(self) -> None:
        before = self._load() if self._known is None else self._known
        known, self.unreadable = {}, []
        for name, stamp in self._stamps().items():
            if name in before and before[name][0] == stamp:
                known[name] = before[name]
                continue
            try:
                read = read_export if stamp.startswith("export") else read_folder
                known[name] = stamp, read(self._out / name)
            except (OSError, ValueError):
                self.unreadable.append(name)
        changed = known != before
        if changed or self._known is None:
            runs = (run for _, run in known.values() if run)
            self._newest_first = sorted(runs, key=lambda run: (run.started, run.id), reverse=True)
        self._known = known
        if changed:
            self._save(known)

    def _stamps(self) -> dict[str, str]:
        """For each run, something that changes whenever its file is written or replaced."""
        stamps = {}
        with contextlib.suppress(FileNotFoundError), os.scandir(self._out) as entries:
            for entry in (entry for entry in entries if not entry.name.startswith(".")):
                files = {"result": f"{entry.path}/{RESULT}", "recording": f"{entry.path}/{RECORDING}"}
                if entry.name.lower().endswith(_EXPORTS) and entry.is_file():
                    files = {"export": entry.path}
                for kind, file in files.items():
                    try:
                        found = os.stat(file)  # noqa: PTH116 (pathlib would double the time)
                    except OSError:
                        continue
                    # A recording grows, but what is read of it does not change.
                    changes = (
                        ""
                        if kind == "recording"
                        else f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"
                    )
                    stamps[entry.name] = f"{kind} {found.st_ino} {changes}"
                    break
        return stamps

    def _load(self) -> dict[str, tuple[str, ListedRun | None]]:
        try:
            with (self._out / CACHE).open(encoding="utf-8") as lines:
                if next(lines, "").strip() != _VERSION:
                    return {}
                rows = map(json.loads, lines)
                return {name: (stamp, row and ListedRun.from_row(row)) for name, stamp, row in rows}
        except (OSError, ValueError, TypeError):
            return {}

    def _save(self, known: dict[str, tuple[str, ListedRun | None]]) -> None:
        rows = (json.dumps([name, stamp, run], default=str) for name, (stamp, run) in known.items())
        with contextlib.suppress(OSError):  # an archive may be read-only
            write_whole(self._out / CACHE, "\n".join([_VERSION, *rows]))
