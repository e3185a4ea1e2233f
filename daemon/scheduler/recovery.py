"""What a daemon makes of its predecessor's end."""

import logging
import sqlite3
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from ...analysis.inputs.errors import InputError
from ...analysis.result import Result
from ..bench.publisher import Publisher
from ..events.messages import Alarm
from ..records.database import Database
from ..records.disk import LONG_PATIENCE, on_disk
from ..records.format import INVERSION_MARK
from ..records.recording import Recording
from ..records.result_file import load_result
from ..records.seal import seal_in_thread
from ..results.run_result import NOT_INVERTED, conclude, unfitted
from ..run.worker_client import JobFailed, WorkerClient
from .queue import Queue
from .queue_manager import QueueManager
from .stop_note import ALL_SAVED, STOP

log = logging.getLogger(__name__)


def left_unsafe(queue: Queue) -> bool:
    """Whether the last daemon died during a run, or could not confirm off, or may have left that unsaid."""
    died = any(item.status == "running" for item in queue.unfinished())
    return died or bool(queue.flag("doubt")) or queue.last_note not in (ALL_SAVED, STOP)


def take_over(queue: Queue, *, rehearsal: bool) -> Alarm | None:
    """Hold or pause the queue, if its file may lack a reason to. Returns the alarm that says so."""
    note, alarm = queue.last_note, None
    if note == STOP:
        message = "the last daemon could not save a pause, an abort or a cancellation, so the queue is paused"
        alarm = Alarm(severity="warning", cause="unsaved_stop", message=message)
        queue.set_flag("paused", "yes")
    # A rehearsal's simulators die with their daemon, so nothing can have happened to them unseen.
    elif note != ALL_SAVED and not queue.flag("held") and (note or not rehearsal):
        message = (
            "the last daemon tripped, and ended before its disk had taken the details"
            if note
            else "the last daemon did not end in good order, and a trip cannot be ruled out"
        )
        alarm = Alarm(severity="trip", cause=note or "unclean_end", message=message)
        queue.set_flag("held", f"{alarm.cause}: {message}")
    queue.mark_in_use()
    return alarm


async def settle_interrupted(queue_manager: QueueManager, publisher: Publisher, worker: WorkerClient) -> None:
    """Settle a run that was under way when the daemon died."""
    for item in queue_manager.queue.unfinished():
        if item.status != "running":
            continue
        folder, queue_manager.recovered = queue_manager.out / item.runs[-1], item.campaign.id
        try:
            result = await on_disk(partial(load_result, folder), folder) or await _salvage(folder, worker)
        except InputError as error:
            log.debug("The run never began: %s", error)
            queue_manager.take_back(item, folder.name)
            continue
        if result.outcome == "interrupted":
            publisher.warn("interrupted", f"the daemon died during the run {folder.name}")
        queue_manager.settle(item, result)


async def _salvage(folder: Path, worker: WorkerClient) -> Result:
    result, complete = await on_disk(partial(_close_recording, folder), folder, LONG_PATIENCE)
    if complete:
        with suppress(JobFailed):
            result = await worker.invert(folder)
    try:
        result = await seal_in_thread(folder, result)
    except OSError as error:
        log.error("The result could not be saved: %s", error)
    return result


def _close_recording(folder: Path) -> tuple[Result, bool]:
    """Its result without a fit, and whether its data are complete."""
    with Recording(folder) as run:
        result = conclude(unfitted(run.header, NOT_INVERTED), run)
    # On a disk that is still full it stays without an ending, which reads as interrupted too.
    with suppress(sqlite3.Error), closing(Database(folder)) as database:
        database.end(run.ending)
        database.commit()
    return result, INVERSION_MARK in run.marks
