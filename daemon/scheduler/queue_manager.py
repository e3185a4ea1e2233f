"""Updates the queue: what a result means for its item and its campaign, and who is told."""

import logging
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...analysis.result import Result
from ..bench.publisher import Publisher
from ..config.campaign import Campaign
from ..events.messages import ItemStatus, QueueChange
from ..records.database import Database
from ..records.files import unused_name
from ..records.format import INVERSION_MARK
from ..records.manifest import CAMPAIGNS, Manifest, ManifestItem, write_manifest
from ..records.recording import Recording
from ..records.result_file import load_result, save_result
from ..results.run_result import NOT_INVERTED, conclude, unfitted
from ..run.worker_client import JobFailed, WorkerClient
from .queue import Item, Queue

log = logging.getLogger(__name__)

PAUSED = "paused"
"""The cause of a run that a pause has spoilt."""
STOPPED_BY = "stopped by "
"""Begins the cause of a run that a signal has ended."""


class QueueManager:
    def __init__(self, queue: Queue, out: Path, rig: str, publisher: Publisher, worker: WorkerClient) -> None:
        self.queue = queue
        self.out = out
        self.recovered: str | None = None
        """The campaign that was under way when the last daemon died."""
        self._rig = rig
        self._publisher = publisher
        self._worker = worker

    def snapshot(self) -> QueueChange:
        items = [item.summary() for item in self.queue.current()]
        return QueueChange(items=items, paused=bool(self.queue.flag("paused")), held=self.queue.flag("held"))

    @property
    def left_unsafe(self) -> bool:
        """Whether the last daemon died during a run, or could not confirm off."""
        died = any(item.status == "running" for item in self.queue.unfinished())
        return died or bool(self.queue.flag("doubt"))

    def announce(self) -> None:
        self._publisher.bus.publish(self.snapshot())

    def set_flag(self, key: str, value: str | None) -> None:
        self.queue.set_flag(key, value)
        self.announce()

    def add(self, campaign: Campaign) -> list[Item]:
        if not self.queue.unfinished():  # whoever starts an idle rig has put the first specimen on
            self.queue.set_flag("mounted", campaign.plans[0].specimen)
        folder = self.out / CAMPAIGNS / unused_name(self.out / CAMPAIGNS, campaign.policy.name)
        folder.mkdir(parents=True)
        items = self.queue.add(folder.name, campaign)
        self._write_manifest(items)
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
            self._publisher.bus.publish(result)
        self._worker.report(self.out / (result.run or ""))
        if failed and policy.on_failure == "stop":
            self.drop_campaign(item, f"the run of {item.specimen} failed, and on_failure is stop")
        self._update(item.campaign.id)

    async def recover(self) -> None:
        """Settle a run that was under way when the daemon died."""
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
                self._publisher.warn("interrupted", f"the daemon died during the run {folder.name}")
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
                result = await self._worker.invert(folder)
        save_result(folder, result)
        return result

    def _write_manifest(self, items: list[Item]) -> Path:
        """Returns the campaign's folder."""
        campaign = items[0].campaign
        folder = self.out / CAMPAIGNS / campaign.id
        entries = [ManifestItem.model_validate(item, from_attributes=True) for item in items]
        write_manifest(
            folder,
            Manifest(name=campaign.policy.name, rig=self._rig, updated=datetime.now(UTC), items=entries),
        )
        return folder

    def _update(self, campaign: str) -> None:
        try:
            self._worker.report(self._write_manifest(self.queue.of_campaign(campaign)))
        except OSError as error:
            log.error("The campaign's manifest could not be saved: %s", error)
        self.announce()
