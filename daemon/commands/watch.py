"""`thermorig watch`: follow a rig until Ctrl-C. A terminal gets a live view, and anything else a log."""

import asyncio
import contextlib
import math
import signal
import time
from argparse import ArgumentParser, Namespace

from rich.console import Console
from rich.live import Live

from ..events.messages import Readings
from ..remote.mqtt.broker import Broker
from ..remote.mqtt.client import choose, find_rigs, session
from ..remote.mqtt.topics import path
from ..remote.mqtt.view import RigView
from ..system.event_loop import run_loop
from ..system.exit_status import ExitStatus
from ..system.failures import Fault
from ._client import add_client_options, target
from ._display import dashboard, describe
from ._options import print_json

_TOPICS = ("status", "state", "queue", "readings", "estimate", "result", "alarm", "alarms")
_RETRY, _REDRAW, _LOGGED_READINGS = 1.0, 0.25, 5.0


def configure(parser: ArgumentParser) -> None:
    add_client_options(parser)


def main(args: Namespace) -> int:
    name, broker = target(args)
    watcher = _Watcher(RigView(run_loop(_find(name, broker))), broker, Console(stderr=args.json))
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has background jobs ignore it
    with contextlib.suppress(KeyboardInterrupt):
        run_loop(watcher.watch())
    if args.json:
        print_json(watcher.rig.document())
    return ExitStatus.DONE


async def _find(name: str | None, broker: Broker) -> str:
    async with session(broker) as client:
        return choose(await find_rigs(client), name, broker).name


class _Watcher:
    def __init__(self, rig: RigView, broker: Broker, console: Console) -> None:
        self.rig, self._broker, self._console = rig, broker, console
        self._trouble: str | None = None
        self._readings_logged = -math.inf

    async def watch(self) -> None:
        if not self._console.is_interactive:
            return await self._follow()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._follow())
            with Live(console=self._console, auto_refresh=False) as live:
                while True:
                    live.update(dashboard(self.rig, self._trouble), refresh=True)
                    await asyncio.sleep(_REDRAW)

    async def _follow(self) -> None:
        while True:
            try:
                async with session(self._broker) as client:
                    await client.subscribe([(path(self.rig.name, topic), 1) for topic in _TOPICS])
                    self._trouble = None
                    async for message in client.messages:
                        self._take(message.topic.value.rpartition("/")[2], message.payload)
            except Fault:
                if self._trouble is None:
                    self._trouble = f"lost {self._broker}; trying again"
                    self._log(time.time(), self._trouble)
            await asyncio.sleep(_RETRY)

    def _take(self, topic: str, payload: bytes) -> None:
        was_online = self.rig.online
        if (news := self.rig.take(topic, payload)) is None:
            return
        envelope, body = news
        if isinstance(body, Readings):
            if time.monotonic() - self._readings_logged < _LOGGED_READINGS:
                return
            self._readings_logged = time.monotonic()
        heartbeat = topic == "status" and was_online and self.rig.online
        if not heartbeat and (line := describe(body)):
            self._log(time.time() if topic == "status" else envelope.time.timestamp(), line)

    def _log(self, when: float, line: str) -> None:
        if not self._console.is_interactive:
            clock = time.strftime("%H:%M:%S", time.localtime(when))
            print(clock, line, file=self._console.file, flush=True)
