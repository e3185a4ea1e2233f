"""Whether a run is still what was sealed."""

import json
import os
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal, TypeAlias

from ...analysis.inputs.errors import InputError
from ...analysis.result import Result
from .files import RECORDING, REPORT, RESULT
from .recording import Recording
from .result_file import base_name
from .seal import FORMAT, RESULT_PART, UNREADABLE, digest_of, file_hash, recording_hashes, result_hash

Integrity: TypeAlias = Literal["intact", "unsealed", "altered"]


@dataclass(frozen=True)
class Verification:
    digest: str | None = None
    """Of the seal that was found."""
    changes: list[str] = field(default_factory=list)
    earlier: dict[str, int] = field(default_factory=dict)
    """The revision that each earlier digest stood for."""

    @property
    def state(self) -> Integrity:
        return "altered" if self.changes else "intact" if self.digest else "unsealed"

    def against(self, digest: str) -> "Verification":
        """`digest` was kept elsewhere, such as on paper. It may be cut short."""
        if self.digest and self.digest.startswith(digest):
            return self
        change = "the digest is not the one given" if self.digest else "there is no seal to match the digest"
        for revision in (revision for old, revision in self.earlier.items() if old.startswith(digest)):
            change = f"the digest given is that of revision {revision}, which has been amended since"
        return Verification(self.digest, [*self.changes, change], self.earlier)


def verify_run(folder: Path) -> Verification:
    """Reads all of the run, unless this process has done so and no file of it has been touched since."""
    return _verify(folder.absolute(), tuple(sorted(stamps(folder).items())))


def stamps(folder: Path) -> dict[str, tuple[int, int, int]]:
    """When each of a run's own files was last written and last touched, and its size."""
    try:
        with os.scandir(folder) as entries:
            own = [entry for entry in entries if entry.name != REPORT and not entry.name.startswith(".")]
            found = {entry.name: entry.stat() for entry in own}
    except OSError:
        return {}
    return {name: (stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size) for name, stat in found.items()}


@lru_cache(maxsize=4096)  # a campaign's report is written again after every run
def _verify(folder: Path, _stamps: object) -> Verification:
    try:
        text = (folder / RESULT).read_bytes()
        result, document = Result.model_validate_json(text), json.loads(text)
    except FileNotFoundError:
        return _without_seal(folder, f"{RESULT} is missing")
    except (OSError, ValueError):
        return _without_seal(folder, f"{RESULT} cannot be read")
    if (seal := result.seal) is None:
        return _without_seal(
            folder, f"{RESULT} has no seal", amended=bool(result.amendments and not result.analysis)
        )
    if seal.format > FORMAT:
        raise InputError(f"{folder}: its seal is from a newer thermorig; upgrade to verify it")
    found = {**recording_hashes(folder), RESULT_PART: result_hash(document)}
    found |= {name: file_hash(folder / base_name(name)) for name in seal.parts.keys() - found.keys()}
    changes = [_told(name, found[name]) for name in sorted(found) if found[name] != seal.parts.get(name)]
    if (seal.format, seal.digest) != (FORMAT, digest_of(seal.parts)):
        changes.append("the seal itself has changed")
    earlier = {a.earlier_digest: a.revision - 1 for a in result.amendments if a.earlier_digest}
    return Verification(seal.digest, changes, earlier)


def _without_seal(folder: Path, lack: str, *, amended: bool = False) -> Verification:
    """That is no fault in a run from before seals, or in one that has not ended."""
    due = amended
    if (folder / RECORDING).is_file():
        try:
            with Recording(folder) as run:
                due |= run.header.sealed and (run.ended or (folder / RESULT).exists())
        except InputError:
            return Verification(changes=[f"{RECORDING} cannot be read"])
    return Verification(changes=[lack] if due else [])


def _told(part: str, found: str) -> str:
    subject = RESULT if part == RESULT_PART else part if "." in part else f"the {part} in {RECORDING}"
    if found == UNREADABLE:
        return f"{subject} cannot be read"
    return f"{subject} {'have' if part in ('settings', 'events', 'readings', 'frames') else 'has'} changed"
