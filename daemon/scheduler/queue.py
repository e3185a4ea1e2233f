"""The queue of campaigns. It lives in memory, and a thread keeps its file up to date, for the next start."""

import json
import re
import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...analysis.result import Result
from ..config.campaign import Campaign
from ..events.messages import ItemStatus
from ..records.disk import LONG_PATIENCE, BackgroundWriter, in_thread, on_disk
from . import queue_file
from .items import Item, QueuedCampaign
from .stop_note import ALL_SAVED, STOP, StopNote

_STOPPING_FLAGS = {"doubt": "cannot_confirm_off", "paused": STOP, "aborted": STOP}


class Queue:
    """Opening it blocks. Nothing else does, and every change holds at once, whatever the disk does.

    The flags: `held` (a trip), `doubt` (the heat may be on), `paused`, `aborted` (a campaign's id),
    `mounted` (a specimen's id), `confirmed` (the campaign whose specimen a person last put on),
    `order` (the items' ids as a JSON list, once they have been moved), and `in_use`, which only an
    orderly end clears.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        new = not path.exists()
        items, self._flags = queue_file.load(path)
        places = {number: place for place, number in enumerate(json.loads(self.flag("order") or "[]"))}
        items.sort(key=lambda item: places.get(item.id, len(places)))
        self._items = {item.id: item for item in items}
        self._last_id = max(self._items, default=0)
        self._writer, self._note = BackgroundWriter(path.parent), StopNote(path)
        self.last_note = ALL_SAVED if new else self._note.left or (None if self.flag("in_use") else ALL_SAVED)
        """What the last daemon could not save: a word of `stop_note`, or None if nobody knows."""
        self._lock = threading.Lock()  # over what the writer's thread shares: the flags, and these
        self._unsaved: dict[int, Item] = {}
        self._unsaved_stops: list[str] = []

    async def saved(self) -> None:
        """Wait until the file has every change so far. Raises `DiskFault`."""
        await self._writer.written()

    async def leave(self) -> None:
        """Mark an orderly end. Raises `DiskFault`."""
        self.set_flag("in_use", None)
        try:
            await self.saved()
            self._note.remove()
        finally:
            await self._note.written()

    def close(self) -> None:
        self._writer.close()
        self._note.close()

    def flag(self, key: str) -> str | None:
        return self._flags.get(key) or None

    def set_flag(self, key: str, value: str | None) -> None:
        if self.flag(key) != value:
            stops = {"held": re.split(r"\W", value or "")[0], **_STOPPING_FLAGS}
            self._save(flags={key: value or ""}, stop=stops.get(key) if value else None)

    def mark_in_use(self) -> None:
        """Once this is saved, the last daemon's note is gone."""
        self._save(flags={"in_use": "yes"})

    async def add(self, identifier: str, campaign: Campaign, submission: str | None) -> list[Item]:
        """A campaign counts only once it is saved. Raises `DiskFault`."""
        queued = QueuedCampaign(identifier, campaign.policy, campaign.start_at, campaign.stop_by, submission)
        first, self._last_id = self._last_id + 1, self._last_id + len(campaign.plans)
        items = await in_thread(partial(_items_of, campaign, queued, first))
        self._save(items)
        try:
            await self.saved()
        except BaseException:  # the write may yet succeed
            refused = replace(queued, submission=None)
            self._save(replace(i, campaign=refused, status="cancelled", note="not saved") for i in items)
            raise
        self._items = {item.id: item for item in [*self._of_unfinished_campaigns(), *items]}
        return items

    async def submitted_by(self, submission: str) -> list[Item]:
        await self.saved()
        look = partial(queue_file.submitted_by, self.path, submission)
        return await on_disk(look, self.path.parent, LONG_PATIENCE)

    async def find(self, number: int) -> Item | None:
        """Even an item of a campaign that memory has forgotten."""
        if number in self._items:
            return self._items[number]
        await self.saved()
        return await on_disk(partial(queue_file.find, self.path, number), self.path.parent)

    def pending(self) -> list[Item]:
        return [item for item in self._items.values() if item.status == "pending"]

    def reorder(self, pending: list[int]) -> None:
        """The pending items share out their places anew, and the others keep theirs."""
        turns = iter(pending)
        order = [next(turns) if item.status == "pending" else item.id for item in self._items.values()]
        self._items = {number: self._items[number] for number in order}
        self.set_flag("order", json.dumps(order))

    def next(self) -> Item | None:
        return next((item for item in self._items.values() if item.status == "pending"), None)

    def unfinished(self) -> list[Item]:
        return [item for item in self._items.values() if item.unfinished]

    def of_campaign(self, identifier: str) -> list[Item]:
        """In the order of its file. A finished campaign is forgotten when another is added."""
        items = (item for item in self._items.values() if item.campaign.id == identifier)
        return sorted(items, key=lambda item: item.position)

    def current(self) -> list[Item]:
        """The items of the unfinished campaigns, or else of the last one."""
        last = next(reversed(self._items.values()), None)
        return self._of_unfinished_campaigns() or (self.of_campaign(last.campaign.id) if last else [])

    def start(self, item: Item, run: str) -> None:
        self._change([item], status="running", runs=[*item.runs, run], outcome=None, verdict=None)

    def take_back(self, item: Item, run: str) -> None:
        """Undo `start`, for a run that never began."""
        self._change([item], status="pending", runs=[other for other in item.runs if other != run])

    def settle(self, item: Item, status: ItemStatus, result: Result, *, failed: bool) -> None:
        ending = {"outcome": result.outcome, "verdict": result.verdict}
        self._change([item], status=status, failures=item.failures + failed, **ending)

    def drop(self, items: list[Item], status: ItemStatus, note: str) -> None:
        if pending := [item for item in items if self._items[item.id].status == "pending"]:
            self._change(pending, STOP, status=status, note=note)

    def _of_unfinished_campaigns(self) -> list[Item]:
        campaigns = {item.campaign.id for item in self.unfinished()}
        return [item for item in self._items.values() if item.campaign.id in campaigns]

    def _change(self, items: list[Item], stop: str | None = None, **changes: Any) -> None:
        changed = {item.id: replace(self._items[item.id], **changes) for item in items}
        self._items |= changed
        self._save(changed.values(), stop=stop)

    def _save(
        self, items: Iterable[Item] = (), flags: dict[str, str] | None = None, stop: str | None = None
    ) -> None:
        with self._lock:
            self._flags |= flags or {}
            self._unsaved |= {item.id: item for item in items}
            if stop:
                self._unsaved_stops.append(stop)
                self._note.say(next((word for word in self._unsaved_stops if word != STOP), STOP))
        self._writer.put("queue", self._write)

    def _write(self) -> None:
        with self._lock:
            items, flags, stops = dict(self._unsaved), dict(self._flags), len(self._unsaved_stops)
        queue_file.save(self.path, list(items.values()), flags, self._writer.note_progress)
        with self._lock:
            self._unsaved = {key: item for key, item in self._unsaved.items() if items.get(key) is not item}
            del self._unsaved_stops[:stops]
            if not self._unsaved_stops:
                self._note.say(ALL_SAVED)


def _items_of(campaign: Campaign, queued: QueuedCampaign, first: int) -> list[Item]:
    tables = (json.loads(json.dumps(table, default=str)) for table in campaign.tables)
    return [
        Item(
            first + index,
            queued,
            index + 1,
            table,
            plan.inputs.method.name,
            plan.specimen,
            duration=plan.protocol.expected_duration,
        )
        for index, (table, plan) in enumerate(zip(tables, campaign.plans, strict=True))
    ]
