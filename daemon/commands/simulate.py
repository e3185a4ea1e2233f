"""thermorig simulate CAMPAIGN --rig RIG"""

import asyncio
import contextlib
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...analysis.inputs.errors import located
from ...drivers.clock import Clock
from ..config.campaign import load_campaign
from ..config.plan import Plan
from ..config.rig import Rig, load_rig
from ..remote.mqtt.broker import choose_broker
from ..remote.mqtt.follow import follow_states
from ..results.summary import printable
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ..system.signals import on_stop_signal
from ._options import add_mqtt, add_rig
from ._simulation import Simulation


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", type=Path, help="the campaign file, which holds each specimen's truth")
    add_rig(parser)
    add_mqtt(parser)


def main(args: Namespace) -> int:
    rig = load_rig(args.rig)
    choose_broker(rig.file.mqtt, args.mqtt, rig.path.parent)
    run_loop(_simulate(rig, load_campaign(args.campaign, rig).plans, args.mqtt))
    return ExitStatus.DONE


async def _simulate(rig: Rig, plans: list[Plan], url: str | None) -> None:
    simulation, stop = Simulation(rig, Clock(), relocate=False), asyncio.Event()
    simulation.vet(plans)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(on_stop_signal(lambda name: stop.set()))
        with located(rig.path):
            await stack.enter_async_context(simulation.lab)
        simulation.mount(plans[0])
        print(*rig.instruments.values(), "The simulators are ready. Ctrl-C stops them.", sep="\n", flush=True)
        following = asyncio.create_task(_follow(simulation, rig, plans, url))
        await stop.wait()
        following.cancel()
        await asyncio.wait([following])


async def _follow(simulation: Simulation, rig: Rig, plans: list[Plan], url: str | None) -> None:
    """The daemon's states tell which specimen is on the rig, and when a phase's faults are due."""
    mounted = 1
    async with contextlib.aclosing(
        follow_states(rig.file.name, rig.file.mqtt, url, rig.path.parent)
    ) as changes:
        async for change in changes:
            if change.position not in (None, mounted) and 0 < (position := change.position or 0) <= len(
                plans
            ):
                mounted = position
                simulation.mount(plans[mounted - 1])
                print(printable(f"Mounted {plans[mounted - 1].specimen}"), flush=True)
            simulation.lab.enter(change.state)
