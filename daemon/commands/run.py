"""thermorig run CAMPAIGN --rig RIG"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..config.campaign import Campaign, load_campaign
from ..config.rig import Rig, load_rig
from ..system.event_loop import run_loop
from ._batch import CampaignOutcome, print_outcome, run_campaign
from ._daemon import add_daemon_options, queue_file, start
from ._options import add_json, add_rig


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", type=Path, help="the campaign file")
    add_rig(parser)
    add_daemon_options(parser)
    add_json(parser)
    parser.add_argument(
        "--fresh", action="store_true", help="start anew, though the campaign was left unfinished"
    )
    parser.add_argument("--acknowledge", action="store_true", help="go on after a safety trip")


def main(args: Namespace) -> int:
    rig = load_rig(args.rig)
    return print_outcome(run_loop(_run(args, rig, load_campaign(args.campaign, rig))), args)


async def _run(args: Namespace, rig: Rig, campaign: Campaign) -> CampaignOutcome:
    async with start(args, rig, campaign.plans, queue_file(args, rig, "run")) as started:
        return await run_campaign(started, campaign, fresh=args.fresh, acknowledge=args.acknowledge)
