"""thermorig demo [METHOD]"""

import logging
import math
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..config.campaign import load_campaign
from ..config.rig import load_rig
from ..results.summary import summary
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ._batch import CampaignOutcome, print_outcome, run_campaign
from ._daemon import Started, parse_speed, start
from ._options import add_json, add_mqtt, add_out
from .init import write_templates

log = logging.getLogger(__name__)

_WATCHABLE_SPEED = 60.0


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("method", nargs="?", default="radial", help="as for init (default: radial)")
    parser.add_argument("--keep", action="store_true", help="serve the web page, and stay until Ctrl-C")
    parser.add_argument(
        "--speed", type=parse_speed, metavar="N", help="times real time (default: max; with --keep, 60)"
    )
    add_out(parser, "where the run is kept", "runs")
    add_mqtt(parser)
    add_json(parser)
    parser.set_defaults(simulate=True, trace=False)


def main(args: Namespace) -> int:
    args.speed = args.speed or (_WATCHABLE_SPEED if args.keep else math.inf)
    with tempfile.TemporaryDirectory(prefix="thermorig-demo-") as folder:
        return run_loop(_demo(args, Path(folder)))


async def _demo(args: Namespace, folder: Path) -> ExitStatus:
    rig_file, campaign_file = write_templates(args.method, folder)
    rig = load_rig(rig_file)
    campaign = load_campaign(campaign_file, rig)
    async with start(args, rig, campaign.plans, folder / "queue.sqlite", page=args.keep) as started:
        outcome = await run_campaign(started, campaign)
        summaries = _beside_the_truth(outcome, started)
        if args.keep:
            await started.daemon.worker.finish()
            status = print_outcome(outcome, args, summaries)
            log.info("The page stays up, and the simulated rig takes commands. Ctrl-C ends it.")
            started.daemon.supervisor.takes_work = True
            await started.daemon.supervisor.work(until_done=False)
            return status
    return print_outcome(outcome, args, summaries)


def _beside_the_truth(outcome: CampaignOutcome, started: Started) -> list[str]:
    assert started.simulation
    truth = started.simulation.lab.truth()  # of the specimen that is still on the rig
    return [summary(result, truth if result is outcome.results[-1] else None) for result in outcome.results]
