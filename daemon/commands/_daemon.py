"""What `run`, `serve`, `demo` and `tune` share: their options, and starting the daemon."""

import argparse
import contextlib
import math
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.inputs.errors import InputError
from ...drivers.clock import Clock, LockStepClock
from ..config.plan import Plan
from ..config.rig import Rig
from ..events.bus import Bus
from ..service import LOG_FILE, Daemon, Setting, exclusive, running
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
        Clock() if args.speed is None else LockStepClock(args.speed),
        Bus(),
        Path(args.out).absolute(),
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
        setting = Setting(rig, out, clock, bus, queue, args.mqtt, page, simulation)
        yield Started(await stack.enter_async_context(running(setting)), bus, simulation)
