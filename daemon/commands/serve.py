"""thermorig serve --rig RIG"""

import asyncio
from argparse import ArgumentParser, Namespace

from ..config.rig import Rig, load_rig
from ..system import systemd
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ._daemon import add_daemon_options, queue_file, start
from ._options import add_rig


def configure(parser: ArgumentParser) -> None:
    add_rig(parser)
    add_daemon_options(parser)


def main(args: Namespace) -> int:
    return run_loop(_serve(args, load_rig(args.rig)))


async def _serve(args: Namespace, rig: Rig) -> ExitStatus:
    async with start(args, rig, [], queue_file(args, rig, "serve"), page=True) as started:
        started.daemon.supervisor.takes_work = True
        systemd.notify("READY=1")
        watchdog = asyncio.create_task(systemd.feed_watchdog())
        try:
            await started.daemon.supervisor.work(until_done=False)
        finally:
            systemd.notify("STOPPING=1")
            watchdog.cancel()
    return ExitStatus.FAULT if started.daemon.apparatus.heater.maybe_on else ExitStatus.DONE
