"""A campaign's folder holds `campaign.json`: which runs served which specimen."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from ...analysis.result import Record
from ..events.messages import ItemStatus
from .files import write_whole

MANIFEST = "campaign.json"
CAMPAIGNS = "campaigns"


class ManifestItem(Record):
    position: int
    method: str
    specimen: str
    status: ItemStatus
    runs: list[str]
    """Folders beside `campaigns`, one for each attempt. The last one counts."""
    note: str | None
    accept: dict[str, Any] | None = None
    """Its limits, as they were written."""


class Manifest(Record):
    format: Literal[1] = 1
    name: str
    rig: str
    updated: datetime
    items: list[ManifestItem]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / MANIFEST, manifest.model_dump_json(indent=2) + "\n")
