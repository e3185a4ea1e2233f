"""One digest for a campaign: over its list of runs, and the digest of each."""

import csv
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...records.manifest import MANIFEST, Manifest
from ...records.seal import canonical
from ...records.verification import Verification
from .entries import Attempt, Entry, header_of, read_campaign
from .spreadsheet import SUMMARY

_ITEM = {"position", "method", "specimen", "status", "runs", "note"}


def campaign_digest(manifest: Manifest, entries: Sequence[Entry]) -> str | None:
    """None unless each run that has ended is sealed and intact."""
    found = [attempt.verification for entry in entries for attempt in entry.attempts]
    if not found or any(run.state != "intact" for run in found):
        return None
    listed = manifest.model_dump(
        mode="json", include={"name": True, "rig": True, "items": {"__all__": _ITEM}}
    )
    return hashlib.sha256(canonical([listed, [run.digest for run in found]])).hexdigest()


def verify_campaign(folder: Path) -> tuple[Verification, dict[str, Verification]]:
    """The whole, and each of its runs. These must also be the ones that its summary lists."""
    manifest, entries = read_campaign(folder)
    runs = {
        attempt.folder.name: _as_listed(attempt, item.specimen)
        for item, entry in zip(manifest.items, entries, strict=True)
        for attempt in entry.attempts
    }
    for name, digest in _listed_digests(folder).items():
        found = runs.get(name, Verification(changes=[f"{SUMMARY} lists it, but the campaign does not"]))
        if not found.changes and digest not in (found.digest, *found.earlier):
            found = Verification(found.digest, [f"its digest is not the one in {SUMMARY}"])
        runs[name] = found
    changes = [f"the run {name} has changed" for name, found in runs.items() if found.changes]
    return Verification(campaign_digest(manifest, entries), changes), runs


def _as_listed(attempt: Attempt, specimen: str) -> Verification:
    found, header = attempt.verification, header_of(attempt.folder)
    if not attempt.folder.is_dir():
        return Verification(changes=["its folder is missing"])
    if header and found.state == "intact" and header.resolved["specimen"]["id"] != specimen:
        return Verification(found.digest, [f"{MANIFEST} lists it under another specimen"])
    return found


def _listed_digests(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, csv.Error), (folder / SUMMARY).open(encoding="utf-8-sig") as file:
        return {
            row["run"]: row["digest"] for row in csv.DictReader(file) if row.get("run") and row.get("digest")
        }
    return {}
