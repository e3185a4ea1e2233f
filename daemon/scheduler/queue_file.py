"""The queue's SQLite file. These functions block."""

import json
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path

from ..config.campaign import Policy
from ..system.failures import Fault
from .items import Item, QueuedCampaign

# Each brings a file from one version to the next, beginning with an empty one.
_MIGRATIONS = [
    """
    CREATE TABLE campaigns (id TEXT PRIMARY KEY, policy TEXT NOT NULL, start_at TEXT, stop_by TEXT);
    CREATE TABLE items (id INTEGER PRIMARY KEY, campaign TEXT NOT NULL REFERENCES campaigns,
        position INTEGER NOT NULL, settings TEXT NOT NULL, method TEXT NOT NULL, specimen TEXT NOT NULL,
        status TEXT NOT NULL DEFAULT 'pending', failures INTEGER NOT NULL DEFAULT 0,
        runs TEXT NOT NULL DEFAULT '[]', outcome TEXT, verdict TEXT, note TEXT);
    CREATE INDEX items_by_status ON items (status);
    CREATE INDEX items_by_campaign ON items (campaign);
    CREATE TABLE flags (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    """,
    """
    ALTER TABLE campaigns ADD COLUMN submission TEXT;
    ALTER TABLE items ADD COLUMN duration REAL;
    INSERT INTO flags SELECT 'in_use', 'yes' FROM items WHERE status = 'running' LIMIT 1;
    """,
]
VERSION = len(_MIGRATIONS)
_LOCK_PATIENCE = 2.0
_CURRENT = """campaign IN (SELECT campaign FROM items
    WHERE status IN ('pending', 'running') OR id = (SELECT max(id) FROM items))"""


def load(path: Path) -> tuple[list[Item], dict[str, str]]:
    """The items of the unfinished campaigns and of the last one, and the flags."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with _connect(path) as db:
            found = db.execute("PRAGMA user_version").fetchone()[0]
            if found > VERSION:
                raise Fault(f"{path}: format {found} is from a newer thermorig; upgrade to read it")
            if steps := "".join(_MIGRATIONS[found:]):
                db.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT;")
            return _select(db, _CURRENT), dict(db.execute("SELECT key, value FROM flags"))
    except sqlite3.OperationalError as error:
        raise Fault(f"{path}: the queue cannot be opened ({error}); see to its disk") from None
    except sqlite3.Error as error:
        raise Fault(f"{path}: the queue cannot be read ({error}); move it away to start anew") from None


def save(path: Path, items: Sequence[Item], flags: Mapping[str, str], progress: Callable[[], None]) -> None:
    """In one transaction."""
    with _connect(path) as db, db:
        db.executemany("INSERT OR REPLACE INTO flags VALUES (?, ?)", flags.items())
        for campaign in {item.campaign.id: item.campaign for item in items}.values():
            window = [moment and moment.isoformat() for moment in (campaign.start_at, campaign.stop_by)]
            row = [campaign.id, campaign.policy.model_dump_json(), *window, campaign.submission]
            db.execute("INSERT OR REPLACE INTO campaigns VALUES (?, ?, ?, ?, ?)", row)
        for item in items:
            db.execute(f"INSERT OR REPLACE INTO items VALUES (?{', ?' * 12})", _row(item))
            progress()


def submitted_by(path: Path, submission: str) -> list[Item]:
    with _connect(path) as db:
        return _select(db, "campaign IN (SELECT id FROM campaigns WHERE submission = ?)", submission)


def find(path: Path, item: int) -> Item | None:
    with _connect(path) as db:
        return next(iter(_select(db, "id = ?", item)), None)


def _connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=_LOCK_PATIENCE))


def _row(item: Item) -> list[object]:
    what = item.id, item.campaign.id, item.position, json.dumps(item.settings), item.method, item.specimen
    ending = item.outcome, item.verdict, item.note
    return [*what, item.status, item.failures, json.dumps(item.runs), *ending, item.duration]


def _select(db: sqlite3.Connection, condition: str, *values: object) -> list[Item]:
    campaigns: dict[str, QueuedCampaign] = {}
    items = []
    for row in db.execute(f"SELECT * FROM items WHERE {condition} ORDER BY id", values).fetchall():
        number, campaign, position, settings, method, specimen, status, failures, runs, *rest = row
        campaigns[campaign] = campaigns.get(campaign) or _campaign(db, campaign)
        fields = (position, json.loads(settings), method, specimen, status, failures, json.loads(runs))
        items.append(Item(number, campaigns[campaign], *fields, *rest))
    return items


def _campaign(db: sqlite3.Connection, identifier: str) -> QueuedCampaign:
    query = "SELECT policy, submission, start_at, stop_by FROM campaigns WHERE id = ?"
    policy, submission, *window = db.execute(query, [identifier]).fetchone()
    start_at, stop_by = (moment and datetime.fromisoformat(moment) for moment in window)
    return QueuedCampaign(identifier, Policy.model_validate_json(policy), start_at, stop_by, submission)
