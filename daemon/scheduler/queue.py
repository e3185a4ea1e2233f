"""The queue of campaigns, in SQLite, so that it survives any restart."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ...analysis.result import Result
from ..config.campaign import Campaign, Policy
from ..events.messages import ItemStatus, QueueItem
from ..system.failures import Fault

VERSION = 1
_TABLES = """
CREATE TABLE campaigns (id TEXT PRIMARY KEY, policy TEXT NOT NULL, start_at TEXT, stop_by TEXT);
CREATE TABLE items (id INTEGER PRIMARY KEY, campaign TEXT NOT NULL REFERENCES campaigns,
    position INTEGER NOT NULL, settings TEXT NOT NULL, method TEXT NOT NULL, specimen TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'pending', failures INTEGER NOT NULL DEFAULT 0,
    runs TEXT NOT NULL DEFAULT '[]', outcome TEXT, verdict TEXT, note TEXT);
CREATE INDEX items_by_status ON items (status);
CREATE INDEX items_by_campaign ON items (campaign);
CREATE TABLE flags (key TEXT PRIMARY KEY, value TEXT NOT NULL);
"""
_UNFINISHED = "status IN ('pending', 'running')"


@dataclass(frozen=True)
class QueuedCampaign:
    id: str
    """Also the name of its folder."""
    policy: Policy
    start_at: datetime | None
    stop_by: datetime | None


@dataclass(frozen=True)
class Item:
    id: int
    campaign: QueuedCampaign
    position: int
    settings: dict[str, Any]
    method: str
    specimen: str
    status: ItemStatus
    failures: int
    runs: list[str]
    """The id of each attempt."""
    outcome: Any
    verdict: Any
    note: str | None
    """Why it was cancelled, or could not begin."""

    def summary(self) -> QueueItem:
        same = {
            key: getattr(self, key) for key in ("id", "method", "specimen", "status", "outcome", "verdict")
        }
        run = self.runs[-1] if self.runs else None
        return QueueItem(campaign=self.campaign.policy.name, attempts=len(self.runs), run=run, **same)


class Queue:
    """Each change is a transaction.

    The flags: `held` (a trip), `doubt` (the heat may be on), `paused` and `mounted` (a specimen's id).
    """

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._db = sqlite3.connect(path)
        try:
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version == 0:
                self._db.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {VERSION}; COMMIT;")
            elif version > VERSION:
                raise Fault(f"{path}: format {version} is from a newer thermorig; upgrade to read it")
            self._flags = dict(self._db.execute("SELECT key, value FROM flags"))
        except Exception as error:
            self._db.close()
            if isinstance(error, sqlite3.Error):
                raise Fault(
                    f"{path}: the queue cannot be read ({error}); move it away to start anew"
                ) from None
            raise

    def close(self) -> None:
        self._db.close()

    def flag(self, key: str) -> str | None:
        return self._flags.get(key) or None

    def set_flag(self, key: str, value: str | None) -> None:
        if self.flag(key) != value:
            self._flags[key] = value or ""  # first, so that a hold holds on a full disk too
            with self._db:
                self._db.execute("INSERT OR REPLACE INTO flags VALUES (?, ?)", [key, value or ""])

    def add(self, identifier: str, campaign: Campaign) -> list[Item]:
        window = [moment and moment.isoformat() for moment in (campaign.start_at, campaign.stop_by)]
        rows = [
            (identifier, position, json.dumps(table, default=str), plan.inputs.method.name, plan.specimen)
            for position, (table, plan) in enumerate(zip(campaign.tables, campaign.plans, strict=True), 1)
        ]
        with self._db:
            policy = campaign.policy.model_dump_json()
            self._db.execute("INSERT INTO campaigns VALUES (?, ?, ?, ?)", [identifier, policy, *window])
            self._db.executemany(
                "INSERT INTO items (campaign, position, settings, method, specimen) VALUES (?, ?, ?, ?, ?)",
                rows,
            )
        return self.of_campaign(identifier)

    def next(self) -> Item | None:
        return next(iter(self._select("status = 'pending'", limit=1)), None)

    def unfinished(self) -> list[Item]:
        return self._select(_UNFINISHED)

    def of_campaign(self, identifier: str) -> list[Item]:
        return self._select("campaign = ?", identifier)

    def current(self) -> list[Item]:
        """The items of the unfinished campaigns, or else of the last one."""
        unfinished = self._select(f"campaign IN (SELECT campaign FROM items WHERE {_UNFINISHED})")
        return unfinished or self._select("campaign = (SELECT campaign FROM items ORDER BY id DESC LIMIT 1)")

    def start(self, item: Item, run: str) -> None:
        with self._db:
            query = (
                "UPDATE items SET status = 'running', runs = ?, outcome = NULL, verdict = NULL WHERE id = ?"
            )
            self._db.execute(query, [json.dumps([*item.runs, run]), item.id])

    def take_back(self, item: Item, run: str) -> None:
        """Undo `start`, for a run that never began."""
        with self._db:
            runs = json.dumps([other for other in item.runs if other != run])
            self._db.execute("UPDATE items SET status = 'pending', runs = ? WHERE id = ?", [runs, item.id])

    def settle(self, item: Item, status: ItemStatus, result: Result, *, failed: bool) -> None:
        with self._db:
            query = (
                "UPDATE items SET status = ?, failures = failures + ?, outcome = ?, verdict = ? WHERE id = ?"
            )
            self._db.execute(query, [status, failed, result.outcome, result.verdict, item.id])

    def drop(self, items: list[Item], status: ItemStatus, note: str) -> None:
        with self._db:
            query = "UPDATE items SET status = ?, note = ? WHERE id = ? AND status = 'pending'"
            self._db.executemany(query, [(status, note, item.id) for item in items])

    def _select(self, condition: str, *values: object, limit: int = -1) -> list[Item]:
        query = f"SELECT * FROM items WHERE {condition} ORDER BY id LIMIT {limit}"
        campaigns: dict[str, QueuedCampaign] = {}
        items = []
        for row in self._db.execute(query, values).fetchall():
            number, campaign, position, settings, method, specimen, status, failures, runs, *ending = row
            campaigns[campaign] = campaigns.get(campaign) or self._campaign(campaign)
            fields = (position, json.loads(settings), method, specimen, status, failures, json.loads(runs))
            items.append(Item(number, campaigns[campaign], *fields, *ending))
        return items

    def _campaign(self, identifier: str) -> QueuedCampaign:
        _, policy, *window = self._db.execute("SELECT * FROM campaigns WHERE id = ?", [identifier]).fetchone()
        start_at, stop_by = (moment and datetime.fromisoformat(moment) for moment in window)
        return QueuedCampaign(identifier, Policy.model_validate_json(policy), start_at, stop_by)
