"""A campaign's folder holds `campaign.json`: which runs served which specimen."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from ..analysis.result import Record
from .files import write_whole
from .messages import ItemStatus
from .queue import Item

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


class Manifest(Record):
    format: Literal[1] = 1
    name: str
    rig: str
    updated: datetime
    items: list[ManifestItem]


def write_manifest(out: Path, rig: str, items: list[Item]) -> Path:
    """Returns the campaign's folder."""
    campaign = items[0].campaign
    entries = [ManifestItem.model_validate(item, from_attributes=True) for item in items]
    manifest = Manifest(name=campaign.policy.name, rig=rig, updated=datetime.now(UTC), items=entries)
    folder = out / CAMPAIGNS / campaign.id
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / MANIFEST, manifest.model_dump_json(indent=2) + "\n")
    return folder
