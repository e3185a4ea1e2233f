"""thermorig demo [METHOD]"""

import logging
import math
import tempfile
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from ...analysis.inputs.errors import InputError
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
_SERVERS = {"mqtt": "the embedded broker", "web": "the page"}


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError("give a number from 0 to 65535")
    return int(text)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("method", nargs="?", default="radial", help="as for init (default: radial)")
    parser.add_argument("--keep", action="store_true", help="serve the web page, and stay until Ctrl-C")
    parser.add_argument(
        "--speed", type=parse_speed, metavar="N", help="times real time (default: max; with --keep, 60)"
    )
    add_out(parser, "where the run is kept", "runs")
    add_mqtt(parser)
    for key, server in _SERVERS.items():
        parser.add_argument(
            f"--{key}-port", type=_port, metavar="N", help=f"of {server}; 0 takes any free one"
        )
    add_json(parser)
    parser.set_defaults(simulate=True, trace=False, alerts=False)


def main(args: Namespace) -> int:
    args.speed = args.speed or (_WATCHABLE_SPEED if args.keep else math.inf)
    with tempfile.TemporaryDirectory(prefix="thermorig-demo-") as folder:
        return run_loop(_demo(args, Path(folder)))


async def _demo(args: Namespace, folder: Path) -> ExitStatus:
    rig_file, campaign_file = write_templates(args.method, folder)
    if args.mqtt and args.mqtt_port is not None:
        raise InputError("--mqtt-port: it is for the embedded broker; leave it out, or leave out --mqtt")
    with rig_file.open("a", encoding="utf-8") as file:
        for key in _SERVERS:
            if (port := getattr(args, f"{key}_port")) is not None:
                file.write(f'\n[{key}]\nlisten = "127.0.0.1:{port}"\n')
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
