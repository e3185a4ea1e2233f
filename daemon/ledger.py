"""Keeps the books of the queue: what a result means for its item and its campaign, and who is told."""

import logging
from contextlib import closing, suppress
from pathlib import Path

from ..analysis.errors import InputError
from ..analysis.result import Result
from .campaign import Campaign
from .files import unused_name
from .journal import Journal
from .manifest import CAMPAIGNS, write_manifest
from .messages import ItemStatus, QueueChange
from .queue import Item, Queue
from .recording.database import Database
from .recording.format import INVERSION_MARK
from .recording.reader import Recording
from .results import NOT_INVERTED, conclude, load_result, save_result, unfitted
from .workshop import JobFailed, Workshop

log = logging.getLogger(__name__)

PAUSED = "paused"
"""The cause of a run that a pause has spoilt."""
STOPPED_BY = "stopped by "
"""Begins the cause of a run that a signal has ended."""


class Ledger:
    def __init__(self, queue: Queue, out: Path, rig: str, journal: Journal, workshop: Workshop) -> None:
        self.queue = queue
        self.out = out
        self.recovered: str | None = None
        """The campaign that was under way when the last daemon died."""
        self._rig = rig
        self._journal = journal
        self._workshop = workshop

    def snapshot(self) -> QueueChange:
        items = [item.summary() for item in self.queue.current()]
        return QueueChange(items=items, paused=bool(self.queue.flag("paused")), held=self.queue.flag("held"))

    @property
    def left_unsafe(self) -> bool:
        """Whether the last daemon died during a run, or could not confirm off."""
        died = any(item.status == "running" for item in self.queue.unfinished())
        return died or bool(self.queue.flag("doubt"))

    def announce(self) -> None:
        self._journal.bus.publish(self.snapshot())

    def set_flag(self, key: str, value: str | None) -> None:
        self.queue.set_flag(key, value)
        self.announce()

    def add(self, campaign: Campaign) -> list[Item]:
        if not self.queue.unfinished():  # whoever starts an idle rig has put the first specimen on
            self.queue.set_flag("mounted", campaign.plans[0].specimen)
        folder = self.out / CAMPAIGNS / unused_name(self.out / CAMPAIGNS, campaign.policy.name)
        folder.mkdir(parents=True)
        items = self.queue.add(folder.name, campaign)
        write_manifest(self.out, self._rig, items)
        self.announce()
        return items

    def drop(self, items: list[Item], note: str, status: ItemStatus = "cancelled") -> None:
        self.queue.drop(items, status, note)
        for campaign in {item.campaign.id for item in items}:
            self._update(campaign)

    def drop_campaign(self, item: Item, note: str) -> None:
        self.drop(self.queue.of_campaign(item.campaign.id), note)

    def settle(self, item: Item, result: Result, *, last: bool = False) -> None:
        """Each item's result is published once, after its last attempt. `last` forbids another."""
        policy = item.campaign.policy
        answered = result.fit.valid and result.outcome != "failed"
        failed = not answered and not last and result.outcome not in ("aborted", "interrupted")
        if answered or last:
            again = False
        elif result.outcome == "interrupted" or (result.cause or "").startswith(STOPPED_BY):
            again = policy.restart_interrupted
        else:
            again = result.cause == PAUSED or (
                failed and policy.on_failure == "retry" and item.failures < policy.retries
            )
        status: ItemStatus = "pending" if again else "done" if answered else "failed"
        self.queue.settle(item, status, result, failed=failed)
        if not again:
            self._journal.bus.publish(result)
        self._workshop.report(self.out / (result.run or ""))
        if failed and policy.on_failure == "stop":
            self.drop_campaign(item, f"the run of {item.specimen} failed, and on_failure is stop")
        self._update(item.campaign.id)

    async def recover(self) -> None:
        """Close the books on a run that was under way when the daemon died."""
        for item in self.queue.unfinished():
            if item.status != "running":
                continue
            folder, self.recovered = self.out / item.runs[-1], item.campaign.id
            try:
                result = load_result(folder) or await self._salvage(folder)
            except InputError as error:
                log.debug("The run never began: %s", error)
                self.queue.take_back(item, folder.name)
                continue
            if result.outcome == "interrupted":
                self._journal.warn("interrupted", f"the daemon died during the run {folder.name}")
            self.settle(item, result)

    async def _salvage(self, folder: Path) -> Result:
        with Recording(folder) as run:
            complete = INVERSION_MARK in run.marks
            result = conclude(unfitted(run.header, NOT_INVERTED), run)
        with closing(Database(folder)) as database:
            database.end(run.ending)
            database.commit()
        if complete:
            with suppress(JobFailed):
                result = await self._workshop.invert(folder)
        save_result(folder, result)
        return result

    def _update(self, campaign: str) -> None:
        try:
            self._workshop.report(write_manifest(self.out, self._rig, self.queue.of_campaign(campaign)))
        except OSError as error:
            log.error("The campaign's manifest could not be saved: %s", error)
        self.announce()
