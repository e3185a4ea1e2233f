"""thermorig run CAMPAIGN --rig RIG"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..campaign import Campaign, load_campaign
from ..rig import Rig, load_rig
from ._batch import Account, run_campaign, tell
from ._daemon import add_daemon_options, queue_file, start
from ._loop import run_loop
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
    return tell(run_loop(_run(args, rig, load_campaign(args.campaign, rig))), args)


async def _run(args: Namespace, rig: Rig, campaign: Campaign) -> Account:
    async with start(args, rig, campaign.plans, queue_file(args, rig, "run")) as started:
        return await run_campaign(started, campaign, fresh=args.fresh, acknowledge=args.acknowledge)
