"""Updates the queue: what a result means for its item and its campaign, and who is told."""

import asyncio
import logging
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ...analysis.result import Result
from ..bench.publisher import Publisher
from ..config.campaign import Campaign
from ..events.messages import ItemStatus, QueueChange
from ..records.disk import BackgroundWriter, DiskFault, on_disk
from ..records.files import new_folder
from ..records.manifest import CAMPAIGNS, Manifest, ManifestItem, write_manifest
from ..run.worker_client import WorkerClient
from .forecast import Forecaster
from .items import Item
from .queue import Queue

log = logging.getLogger(__name__)

PAUSED = "paused"
"""The cause of a run that a pause has spoilt."""
STOPPED_BY = "stopped by "
"""Begins the cause of a run that a signal has ended."""
_ABORTED = "the campaign was aborted"


def disk_failed(held: str | None) -> bool:
    """Whether the disk is what holds the queue, so that nothing should wait for it."""
    return (held or "").startswith("disk_full")


class QueueManager:
    def __init__(self, queue: Queue, out: Path, rig: str, publisher: Publisher, worker: WorkerClient) -> None:
        self.queue = queue
        self.out = out
        self.recovered: str | None = None
        """The campaign that was under way when the last daemon died."""
        self.forecaster = Forecaster()
        self._rig = rig
        self._publisher = publisher
        self._worker = worker
        self._loop = asyncio.get_running_loop()
        self._manifests = BackgroundWriter(out / CAMPAIGNS)

    def snapshot(self) -> QueueChange:
        return QueueChange(
            items=[item.summary for item in self.queue.current()],
            paused=bool(self.queue.flag("paused")),
            held=self.queue.flag("held"),
            forecast=self.forecaster.forecast(self.queue.unfinished()),
        )

    def announce(self) -> None:
        self._publisher.bus.publish(self.snapshot())

    def set_flag(self, key: str, value: str | None) -> None:
        self.queue.set_flag(key, value)
        self.announce()

    async def add(
        self, campaign: Campaign, submission: str | None = None, *, first_is_mounted: bool = True
    ) -> list[Item]:
        """Whoever brings a campaign to an idle rig is taken to have put its first specimen on."""
        folder = await on_disk(partial(new_folder, self.out / CAMPAIGNS, campaign.policy.name), self.out)
        items = await self.queue.add(folder.name, campaign, submission)
        if first_is_mounted and self.queue.unfinished()[0] is items[0]:
            self.queue.set_flag("mounted", items[0].specimen)
        self._update(folder.name, report=False)
        return items

    def reorder(self, pending: list[int]) -> None:
        self.queue.reorder(pending)
        self.announce()

    def drop(self, items: list[Item], note: str, status: ItemStatus = "cancelled") -> None:
        self.queue.drop(items, status, note)
        for campaign in {item.campaign.id for item in items}:
            self._update(campaign)

    def drop_campaign(self, item: Item, note: str) -> None:
        self.drop(self.queue.of_campaign(item.campaign.id), note)

    def abort_campaign(self, item: Item) -> None:
        """A run of it that is under way gets no other attempt."""
        self.queue.set_flag("aborted", item.campaign.id)
        self.drop_campaign(item, _ABORTED)

    def take_back(self, item: Item, run: str) -> None:
        """For a run that never began."""
        self.queue.take_back(item, run)
        if item.campaign.id == self.queue.flag("aborted"):
            self.drop([item], _ABORTED)
        self.announce()

    def settle(self, item: Item, result: Result, *, last: bool = False) -> None:
        """Each item's result is published once, after its last attempt. `last` forbids another."""
        policy, last = item.campaign.policy, last or item.campaign.id == self.queue.flag("aborted")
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
            self._publisher.bus.publish(result)
        self._worker.report(self.out / (result.run or ""))
        if failed and policy.on_failure == "stop":
            self.drop_campaign(item, f"the run of {item.specimen} failed, and on_failure is stop")
        self._update(item.campaign.id)

    async def manifests_saved(self) -> None:
        """When this returns, the campaigns' reports have been asked for."""
        try:
            await self._manifests.written()
        except DiskFault as error:
            log.error("A campaign's manifest could not be saved: %s", error)

    async def close(self) -> None:
        await asyncio.gather(self.manifests_saved(), self._leave_queue())
        self._manifests.close()

    async def _leave_queue(self) -> None:
        try:
            await self.queue.leave()
        except DiskFault as error:
            log.error("The queue could not be saved: %s", error)

    def _update(self, campaign: str, *, report: bool = True) -> None:
        items = self.queue.of_campaign(campaign)
        self._manifests.put(campaign, partial(self._write_manifest, items, report))
        self.announce()

    def _write_manifest(self, items: list[Item], report: bool) -> None:
        campaign = items[0].campaign
        folder = self.out / CAMPAIGNS / campaign.id
        entries = [ManifestItem.model_validate(item, from_attributes=True) for item in items]
        write_manifest(
            folder,
            Manifest(name=campaign.policy.name, rig=self._rig, updated=datetime.now(UTC), items=entries),
        )
        if report:
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._worker.report, folder)
