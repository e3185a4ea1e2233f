"""thermorig tune [CAMPAIGN] --rig RIG"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ...analysis.inputs.errors import located
from ...analysis.inputs.settings import Quantity
from ...analysis.result import Result
from ...protocols.pid import Gains
from ..config.campaign import Campaign, load_campaign, parse_campaign
from ..config.plan import Plan
from ..config.rig import Rig, load_rig
from ..results.summary import summary
from ..system.event_loop import run_loop
from ._batch import CampaignOutcome, print_outcome, run_campaign
from ._daemon import add_daemon_options, queue_file, start
from ._options import add_json, add_rig


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "campaign",
        type=Path,
        nargs="?",
        help="tune for its first run: its sampling interval and, on simulators, its specimen",
    )
    add_rig(parser)
    parser.add_argument("--power", help='of the step, such as "3 W" (default: half the rig\'s limit)')
    add_daemon_options(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    rig = load_rig(args.rig)
    with located(rig.path):
        rig.bench.need_source("supply")
    served = _first_run(args.campaign, rig) if args.campaign else None
    outcome = run_loop(_tune(args, rig, _step_test(rig, args.power, served), served))
    return print_outcome(outcome, args, [summary(result) + _advice(result) for result in outcome.results])


def _first_run(path: Path, rig: Rig) -> Plan:
    """The campaign may need the very gains that are sought. It is never run, so any will do."""
    bench = rig.bench.model_copy(update={"pid": Gains(kp=1.0, ti=1.0)})
    return load_campaign(path, replace(rig, bench=bench)).plans[0]


def _step_test(rig: Rig, power: str | None, served: Plan | None) -> Campaign:
    run: dict[str, Any] = {"method": "heater", "specimen": {"id": "heater"}}
    if power is not None:
        with located("--power"):
            watts = Quantity("W", gt=0).parse(power)
        rig.bench.need_power("--power", watts)
        run["heat"] = {"power": watts}
    if served:
        run["sampling"] = {"interval": float(served.protocol.steps.sampling.interval)}
    return parse_campaign(tomli_w.dumps({"name": "tune", "runs": [run]}), rig)


async def _tune(args: Namespace, rig: Rig, test: Campaign, served: Plan | None) -> CampaignOutcome:
    async with start(args, rig, [served] if served else test.plans, queue_file(args, rig, "tune")) as started:
        if started.simulation:
            started.simulation.stand_in = served
        return await run_campaign(started, test)


def _advice(result: Result) -> str:
    if result.outcome != "completed" or not result.fit.valid:
        return ""
    names = "kp", "ti", "td", "gain", "time_constant", "dead_time"
    kp, ti, td, gain, lag, delay = (result.parameters[name].value for name in names)
    model = (
        f'model = {{ gain = "{gain:.3g} K/W", time_constant = "{lag:.4g} s", dead_time = "{delay:.1f} s" }}'
    )
    pid = f'pid = {{ kp = "{kp:.3g} W/K", ti = "{ti:.4g} s", td = "{td:.2f} s" }}'
    return f"\n\nFor the rig file's [heater] table:\n\n  {pid}\n  {model}"
