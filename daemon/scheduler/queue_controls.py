"""What people ask of the queue: to add work, to take it off, and to change its order."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any, Protocol

from ...analysis.inputs.errors import InputError
from ..config.campaign import Campaign, parse_campaign
from ..config.plan import Plan, plan_run
from ..config.rig import Rig
from ..events.controls import Place
from ..events.messages import QueueChange, QueueItem
from ..records.disk import in_thread
from .items import Item
from .queue_manager import QueueManager

_MOST_PENDING = 10_000


class Rehearsal(Protocol):
    """Simulators that run in this process."""

    def vet(self, plans: list[Plan]) -> None:
        """Raise `InputError` for a bad `simulate` table."""

    def mount(self, plan: Plan) -> None: ...


class QueueControls:
    def __init__(self, rig_file: Rig, queue_manager: QueueManager, rehearsal: Rehearsal | None) -> None:
        self.takes_work = False
        self._rig_file = rig_file
        self._queue_manager = queue_manager
        self._queue = queue_manager.queue
        self._rehearsal = rehearsal
        self._submissions = 0

    def queue(self) -> QueueChange:
        return self._queue_manager.snapshot()

    async def submit(self, campaign: str, submission: str | None = None) -> list[QueueItem]:
        with self._taking_work():
            parsed = await in_thread(partial(parse_campaign, campaign, self._rig_file))
            await self._vet(parsed)
            return [item.summary for item in await self._queue_manager.add(parsed, submission)]

    async def submitted_by(self, submission: str) -> list[QueueItem]:
        as_new: dict[str, Any] = {"status": "pending", "runs": [], "outcome": None, "verdict": None}
        return [replace(item, **as_new).summary for item in await self._queue.submitted_by(submission)]

    async def retest(self, item: int) -> list[QueueItem]:
        with self._taking_work():
            earlier = await self._queue.find(item)
            if earlier is None or earlier.unfinished:
                raise InputError(f"no item {item} has finished; the queue lists those that have")
            campaign = await in_thread(partial(self._again, earlier))
            await self._vet(campaign)
            [added] = await self._queue_manager.add(campaign, first_is_mounted=False)
            if self._queue.flag("mounted") == added.specimen and added in self._queue.pending():
                self.move(added.id, "first")
            return [added.summary]

    def cancel(self, item: int | None) -> list[QueueItem]:
        chosen = self._queue.pending() if item is None else [self._pending(item)]
        self._queue_manager.drop(chosen, "cancelled on request")
        return [i.summary.model_copy(update={"status": "cancelled"}) for i in chosen]

    def move(self, item: int, to: Place) -> list[QueueItem]:
        moved, order = self._pending(item), [i.id for i in self._queue.pending()]
        place = order.index(self._pending(to).id) if isinstance(to, int) else len(order) * (to == "last")
        order.remove(item)
        order.insert(place, item)
        self._queue_manager.reorder(order)
        return [moved.summary]

    def overtake(self) -> list[QueueItem]:
        now, pending = datetime.now(UTC), self._queue.pending()
        order = sorted(pending, key=lambda item: max(item.campaign.start_at or now, now))
        places = {item.id: place for place, item in enumerate(pending)}
        if not (advanced := [item for place, item in enumerate(order) if place < places[item.id]]):
            raise InputError("no work stands behind a campaign that waits for its start_at")
        self._queue_manager.reorder([item.id for item in order])
        return [item.summary for item in advanced]

    def _pending(self, number: int) -> Item:
        if item := next((item for item in self._queue.pending() if item.id == number), None):
            return item
        raise InputError(f"no item {number} is pending; the queue lists those that are")

    @contextlib.contextmanager
    def _taking_work(self) -> Iterator[None]:
        if not self.takes_work:
            raise InputError("this daemon runs one campaign and exits; `thermorig serve` takes more")
        self._submissions += 1
        try:
            yield
        finally:
            self._submissions -= 1

    async def _vet(self, campaign: Campaign) -> None:
        if len(self._queue.unfinished()) + len(campaign.plans) > _MOST_PENDING:
            raise InputError(f"the queue holds {_MOST_PENDING} runs at most; submit it later")
        if self._rehearsal:
            await in_thread(partial(self._rehearsal.vet, campaign.plans))

    def _again(self, item: Item) -> Campaign:
        """A campaign of its own, so that the first result stays on record. No changer can step back."""
        policy = item.campaign.policy
        change = "confirm" if policy.change in ("confirm", "relay") else None
        plan = plan_run(item.settings, self._rig_file, policy.name, f"runs[{item.position}]")
        alone = policy.model_copy(update={"change": change, "changer": None})
        return Campaign(alone, None, None, [item.settings], [plan])
