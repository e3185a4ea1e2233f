"""What `run`, `serve`, `demo` and `tune` share: their options, and starting the daemon."""

import argparse
import asyncio
import contextlib
import math
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.inputs.errors import InputError, located
from ...drivers.clock import LockStepClock
from ..config.alerts import AlertUrls, read_urls
from ..config.plan import Plan
from ..config.rig import Rig
from ..events.bus import Bus, Event
from ..events.messages import QueueChange
from ..service import LOG_FILE, Daemon, Setting, exclusive, running
from ..system.keep_awake import keeping_awake
from ..system.sleep import ClockThroughSleep
from ._options import add_mqtt, add_out, add_trace
from ._terminal import terminal, tracing

if TYPE_CHECKING:
    from ._simulation import Simulation


def parse_speed(text: str) -> float:
    with contextlib.suppress(ValueError):
        if (speed := math.inf if text == "max" else float(text)) > 0:
            return speed
    raise argparse.ArgumentTypeError("give a number above 0, or max")


def add_daemon_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--simulate", action="store_true", help="start simulators, and touch no instrument")
    parser.add_argument(
        "--speed", type=parse_speed, metavar="N", help="times real time, or max; needs --simulate"
    )
    parser.add_argument(
        "--alerts", action="store_true", help="with --simulate, send alerts and the heartbeat too"
    )
    add_out(parser, "where runs, reports and the queue are kept", "runs")
    add_mqtt(parser)
    add_trace(parser)


def queue_file(args: argparse.Namespace, rig: Rig, command: str) -> Path:
    """Rehearsals have queues of their own, so that a simulated run never counts as a real one."""
    return (
        Path(args.out) / "queues" / f"{rig.file.name}.{command}{'.simulated' if args.simulate else ''}.sqlite"
    )


@dataclass(frozen=True)
class Started:
    daemon: Daemon
    bus: Bus
    simulation: "Simulation | None"


@contextlib.asynccontextmanager
async def start(
    args: argparse.Namespace, rig: Rig, plans: list[Plan], queue: Path, *, page: bool = False
) -> AsyncIterator[Started]:
    if args.speed is not None and not args.simulate:
        raise InputError("--speed needs --simulate: real instruments keep real time")
    clock, bus, out = (
        ClockThroughSleep() if args.speed is None else LockStepClock(args.speed),
        Bus(),
        Path(args.out).absolute(),
    )
    with located(rig.path):
        urls = (
            read_urls(rig.file.alerts, rig.path.parent) if not args.simulate or args.alerts else AlertUrls()
        )
    simulation = None
    async with contextlib.AsyncExitStack() as stack:
        if args.simulate:
            from ._simulation import Simulation

            simulation = Simulation(rig, clock, relocate=True)
            simulation.vet(plans)
        stack.enter_context(exclusive(rig, [str(rig.path.resolve())]))
        if simulation:
            rig = rig.redirected((await stack.enter_async_context(simulation.lab)).options)
            stack.enter_context(bus.listening(simulation.hear))
        stack.enter_context(terminal(bus, out / LOG_FILE, fast=clock.lock_step))
        stack.enter_context(tracing(out / "wire.log" if args.trace else None))
        if not clock.lock_step:
            stack.enter_context(awake_for_work(bus))
        setting = Setting(
            rig, out, clock, bus, queue, args.mqtt, page, simulation, urls if urls != AlertUrls() else None
        )
        daemon = await stack.enter_async_context(running(setting))
        if reason := await asyncio.to_thread(daemon.apparatus.heater.lease.last_kill):
            daemon.apparatus.publisher.warn("killed_by_guard", reason)
        yield Started(daemon, bus, simulation)


@contextlib.contextmanager
def awake_for_work(bus: Bus) -> Iterator[None]:
    """Between the runs of a campaign too, and until its `start_at`: an idle PC would sleep at once."""

    def hear(event: Event) -> None:
        if isinstance(queue := event.body, QueueChange):
            busy = ("running",) if queue.paused or queue.held else ("running", "pending")
            stay_awake(any(item.status in busy for item in queue.items))

    with keeping_awake() as stay_awake, bus.listening(hear):
        yield
