"""What the queue holds."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from ..config.campaign import Policy
from ..events.messages import ItemStatus, QueueItem


@dataclass(frozen=True)
class QueuedCampaign:
    id: str
    """Also the name of its folder."""
    policy: Policy
    start_at: datetime | None
    stop_by: datetime | None
    submission: str | None
    """Identifies the command that submitted it."""


@dataclass(frozen=True)
class Item:
    id: int
    campaign: QueuedCampaign
    position: int
    settings: dict[str, Any]
    method: str
    specimen: str
    status: ItemStatus = "pending"
    failures: int = 0
    runs: list[str] = field(default_factory=list)
    """The id of each attempt."""
    outcome: Any = None
    verdict: Any = None
    note: str | None = None
    """Why it was cancelled, or could not begin."""
    duration: float | None = None
    """Its protocol's guess, in seconds. A queue of version 1 has none."""

    @property
    def unfinished(self) -> bool:
        return self.status in ("pending", "running")

    @property
    def accept(self) -> dict[str, Any]:
        return dict(self.settings.get("accept", {}))

    @cached_property
    def summary(self) -> QueueItem:
        same = {
            key: getattr(self, key) for key in ("id", "method", "specimen", "status", "outcome", "verdict")
        }
        run = self.runs[-1] if self.runs else None
        name, start_at = self.campaign.policy.name, self.campaign.start_at
        return QueueItem(campaign=name, attempts=len(self.runs), run=run, start_at=start_at, **same)
