"""thermorig check CAMPAIGN --rig RIG"""

import contextlib
import shutil
from argparse import ArgumentParser, Namespace
from itertools import islice
from pathlib import Path

from ...analysis.figures.plots import save_figure
from ...analysis.inputs.errors import located
from ...drivers.clock import Clock
from ..bench.connection_check import InstrumentCheck, check_instruments
from ..config.alerts import read_urls
from ..config.campaign import Campaign, load_campaign
from ..config.plan import Plan
from ..config.rig import Rig, load_rig
from ..remote.mqtt.broker import choose_broker
from ..results.summary import printable
from ..run.disk_space import expected_bytes
from ..scheduler.campaign_remarks import remarks_on
from ..service import exclusive, instrument_keys
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ..system.failures import Fault
from ._options import add_json, add_out, add_rig, add_trace, print_json
from ._simulation import Simulation, setup_of
from ._terminal import tracing

_MOST_PLOTS = 10


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", type=Path, help="the campaign file")
    add_rig(parser)
    parser.add_argument(
        "--simulate", action="store_true", help="contact simulators instead of the instruments"
    )
    add_out(parser, "where the runs would be kept; the pictures go there", "runs")
    add_trace(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    rig = load_rig(args.rig)
    campaign = load_campaign(args.campaign, rig)
    with located(rig.path):
        choose_broker(rig.file.mqtt, None, rig.path.parent)
        read_urls(rig.file.alerts, rig.path.parent)
    for plan in campaign.plans:
        if plan.simulate:
            setup_of(plan)
    args.out.mkdir(parents=True, exist_ok=True)
    checks = run_loop(_contact(args, rig, campaign))
    duration = sum(plan.protocol.expected_duration for plan in campaign.plans)
    needed, free = sum(expected_bytes(plan, rig) for plan in campaign.plans), shutil.disk_usage(args.out).free
    problems = [check.problem for check in checks.values() if check.problem]
    if free < needed + rig.file.storage.min_free:
        problems.append(
            f"{args.out} has only {free / 1e6:.0f} MB free; make room, or lower sampling.stored_rate"
        )
    specimens = list(dict.fromkeys(plan.specimen for plan in campaign.plans))
    remarks = remarks_on(campaign, ask_first=rig.file.confirm_specimen)
    plots = _draw_plans(campaign, args.out)
    if args.json:
        instruments = {name: check.model_dump(mode="json") for name, check in checks.items()}
        estimates = {"runs": len(campaign.plans), "duration": duration, "bytes": needed, "free_bytes": free}
        print_json(
            {
                "instruments": instruments,
                **estimates,
                "specimens": specimens,
                "remarks": remarks,
                "plots": plots,
                "problems": problems,
            }
        )
        return ExitStatus.FAULT if problems else ExitStatus.DONE
    for name, check in checks.items():
        print(*map(printable, _describe(name, check)), sep="\n")
    print(printable(f"Specimens: {', '.join(specimens)}"))
    runs = f"{len(campaign.plans)} run{'s' if campaign.plans[1:] else ''}"
    print(f"{runs}: about {duration / 3600:.1f} h and {needed / 1e6:.0f} MB, with {free / 1e9:.1f} GB free")
    for plot in plots:
        print(printable(f"plot: {plot}"))
    for remark in remarks:
        print(printable(f"Note: {remark}"))
    if problems:
        raise Fault(" | ".join(problems))
    print("All is in order.")
    return ExitStatus.DONE


def _draw_plans(campaign: Campaign, out: Path) -> list[str]:
    """Of the first runs whose steps differ."""
    different: dict[str, Plan] = {}
    for plan in campaign.plans:
        different.setdefault(plan.protocol.steps.model_dump_json(), plan)
    figures = (figure for plan in different.values() for figure in plan.protocol.figures().items())
    paths = []
    for number, (name, figure) in enumerate(islice(figures, _MOST_PLOTS), 1):
        paths.append(out / f"planned-{name}-{number}.png")
        save_figure(figure, paths[-1])
    return list(map(str, paths))


async def _contact(args: Namespace, rig: Rig, campaign: Campaign) -> dict[str, InstrumentCheck]:
    clock = Clock()
    async with contextlib.AsyncExitStack() as stack:
        if args.simulate:
            simulation = Simulation(rig, clock, relocate=True)
            simulation.vet(campaign.plans)
            rig = rig.redirected((await stack.enter_async_context(simulation.lab)).options)
            simulation.mount(campaign.plans[0])
        stack.enter_context(exclusive(rig, instrument_keys(rig)))
        stack.enter_context(tracing(args.out / "wire.log" if args.trace else None))
        return await check_instruments(
            rig, clock, args.out, {name for plan in campaign.plans for name in plan.protocol.channels}
        )


def _describe(name: str, check: InstrumentCheck) -> list[str]:
    if check.identity is None:
        return [f"{name}: FAILED"]
    latency = "" if check.latency is None else f", answers in {1000 * check.latency:.1f} ms"
    lines = [f"{name}: {check.identity}{latency}"]
    for channel, reading in check.readings.items():
        shown = reading.quality if reading.value is None else f"{reading.value:.5g} {reading.unit}"
        lines.append(f"  {channel}: {shown.replace('degC', '°C')}")
    return lines + [
        f"  {note}" for note in (check.note, check.picture and f"picture: {check.picture}") if note
    ]
