"""Runs one campaign to its end, and says how it went."""

import json
import logging
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from ...analysis.result import Result
from ..bus import Event
from ..campaign import Campaign
from ..exit_status import ExitStatus
from ..failures import Fault, status_of
from ..ledger import Ledger
from ..manifest import CAMPAIGNS
from ..queue import Item
from ..results import load_result
from ..summary import printable, summary
from ._daemon import Started
from ._options import print_json

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Account:
    items: list[Item]
    results: list[Result]
    held: str | None
    out: Path


async def run_campaign(
    started: Started, campaign: Campaign, *, fresh: bool = True, acknowledge: bool = True
) -> Account:
    supervisor, ledger = started.daemon.supervisor, started.daemon.ledger
    if supervisor.stopped.is_set():
        raise Fault("stopped during start-up; the heat is off")
    if doubt := started.daemon.apparatus.heater.doubt:
        raise Fault(f"the heat cannot be confirmed off ({doubt}); cut the heater's power")
    identifier = _enqueue(ledger, campaign, fresh, acknowledge, started.daemon.apparatus.journal.simulated)
    heard: dict[str | None, Result] = {}  # a full disk may keep a result from being saved

    def hear(event: Event) -> None:
        if isinstance(event.body, Result):
            heard[event.body.run] = event.body

    with started.bus.listening(hear):
        await supervisor.work(until_done=True)
    items = ledger.queue.of_campaign(identifier)
    results = [
        heard.get(item.runs[-1]) or load_result(ledger.out / item.runs[-1]) for item in items if item.runs
    ]
    return Account(items, [result for result in results if result], ledger.queue.flag("held"), ledger.out)


def _enqueue(ledger: Ledger, campaign: Campaign, fresh: bool, acknowledge: bool, simulated: bool) -> str:
    """Go on with the same campaign where it was left unfinished; otherwise start this one."""
    left, held, earlier = ledger.queue.unfinished(), ledger.queue.flag("held"), ledger.queue.current()
    tables = json.loads(json.dumps(campaign.tables, default=str))
    same = [item.settings for item in earlier] == tables and earlier[0].campaign.policy == campaign.policy
    # A crash in the last of several runs leaves nothing to do, and is no reason to repeat the others.
    resuming = same and not fresh and bool(left or (ledger.recovered and earlier[1:]))
    if held and not acknowledge and (resuming or not simulated):
        raise Fault(f"a trip holds the rig ({held}); see to it, then add --acknowledge")
    if held:
        log.warning("Going on after the trip %s", held)
    ledger.set_flag("held", None)
    ledger.set_flag("paused", None)
    if resuming:
        log.info(
            "Resuming the campaign: %d of %d runs are left (--fresh starts anew)", len(left), len(earlier)
        )
        return earlier[0].campaign.id
    ledger.drop(left, "another campaign was started")
    return ledger.add(campaign)[0].campaign.id


def tell(account: Account, args: Namespace, summaries: list[str] | None = None) -> ExitStatus:
    unrun = [item for item in account.items if not item.runs or item.status in ("pending", "cancelled")]
    if args.json:
        print_json({"runs": [result.model_dump(mode="json") for result in account.results]})
    else:
        print("\n\n".join(summaries or map(summary, account.results)))
        for item in unrun:
            print(printable(f"{item.specimen}: not run; {item.note or 'the same command goes on with it'}"))
        if (report := _report(account)).exists():
            print(f"\nReport: {report}")
    return ExitStatus.FAULT if unrun or account.held else status_of(account.results)


def _report(account: Account) -> Path:
    first = account.items[0]
    alone = len(account.items) == 1 and first.runs
    return (
        account.out / first.runs[-1] if alone else account.out / CAMPAIGNS / first.campaign.id
    ) / "report.html"
