"""Runs one campaign to its end, and says how it went."""

from argparse import Namespace
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ...analysis.result import Result
from ..config.campaign import Campaign
from ..events.bus import Event
from ..events.controls import AcceptedCommand
from ..records.disk import LONG_PATIENCE, on_disk
from ..records.manifest import CAMPAIGNS
from ..records.result_file import load_result
from ..results.summary import printable, summary
from ..scheduler.items import Item
from ..scheduler.queue import Queue
from ..scheduler.queue_manager import disk_failed
from ..scheduler.resuming import resume_or_add
from ..system.exit_status import ExitStatus
from ..system.failures import Fault, status_of
from ..system.user import login_name
from ._daemon import Started
from ._options import print_json


@dataclass(frozen=True)
class CampaignOutcome:
    items: list[Item]
    results: list[Result]
    queue: Queue
    out: Path

    @property
    def held(self) -> str | None:
        """As it is now: the daemon may find the heat still on as it closes."""
        return self.queue.flag("held")


async def run_campaign(
    started: Started, campaign: Campaign, *, fresh: bool = True, acknowledge: bool = True
) -> CampaignOutcome:
    supervisor, queue_manager = started.daemon.supervisor, started.daemon.queue_manager
    if supervisor.stopped.is_set():
        raise Fault("stopped during start-up; the heat is off")
    if maybe_on := started.daemon.apparatus.heater.maybe_on:
        raise Fault(f"the heat cannot be confirmed off ({maybe_on}); cut the heater's power")
    if trip := started.daemon.apparatus.heater.trip:  # which nobody can have acknowledged beforehand
        raise Fault(f"the rig tripped during start-up ({trip.cause}: {trip.message}); see to it")
    held = queue_manager.queue.flag("held")
    identifier = await resume_or_add(
        queue_manager, campaign, fresh, acknowledge, started.daemon.apparatus.publisher.simulated
    )
    if held:
        supervisor.record(_typed("acknowledge"), [])
    supervisor.record(_typed("run"), [item.summary for item in queue_manager.queue.unfinished()])
    supervisor.repeat_early_stop()
    heard: dict[str | None, Result] = {}  # a full disk may keep a result from being saved

    def hear(event: Event) -> None:
        if isinstance(event.body, Result):
            heard[event.body.run] = event.body

    with started.bus.listening(hear):
        await supervisor.work(until_done=True)
    items = queue_manager.queue.of_campaign(identifier)
    out, runs = queue_manager.out, [item.runs[-1] for item in items if item.runs]

    def load_the_others() -> dict[str | None, Result]:
        return {run: result for run in runs if run not in heard and (result := load_result(out / run))}

    await queue_manager.manifests_saved()
    heard |= await on_disk(load_the_others, out, LONG_PATIENCE)
    return CampaignOutcome(items, [heard[run] for run in runs if run in heard], queue_manager.queue, out)


def _typed(command: str) -> AcceptedCommand:
    return AcceptedCommand(
        time=datetime.now(UTC), command=command, origin="the command line", user=login_name()
    )


def print_outcome(
    outcome: CampaignOutcome, args: Namespace, summaries: list[str] | None = None
) -> ExitStatus:
    unrun = [item for item in outcome.items if not item.runs or item.status in ("pending", "cancelled")]
    if args.json:
        print_json({"runs": [result.model_dump(mode="json") for result in outcome.results]})
    else:
        print("\n\n".join(summaries or map(summary, outcome.results)))
        for item in unrun:
            print(printable(f"{item.specimen}: not run; {item.note or 'the same command goes on with it'}"))
        if not disk_failed(outcome.held) and (report := _report(outcome)).exists():
            print(f"\nReport: {report}")
    return ExitStatus.FAULT if unrun or outcome.held else status_of(outcome.results)


def _report(outcome: CampaignOutcome) -> Path:
    first = outcome.items[0]
    alone = len(outcome.items) == 1 and first.runs
    return (
        outcome.out / first.runs[-1] if alone else outcome.out / CAMPAIGNS / first.campaign.id
    ) / "report.html"
