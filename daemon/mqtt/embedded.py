"""Runs the embedded broker in a process of its own, so that its clients cost the control loop nothing."""

import asyncio
import contextlib
import json
import logging
import subprocess
import sys
from collections.abc import AsyncIterator
from dataclasses import replace

from ...analysis.errors import InputError
from ..remote_access import Endpoint
from .broker import Broker

log = logging.getLogger(__name__)

_START_TIMEOUT, _STOP_TIMEOUT = 10.0, 3.0
_CHECK_PERIOD = 1.0


class _Process:
    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    async def start(self, broker: Broker, *, or_any_port: bool) -> Broker:
        """Returns as soon as the port is open. Raises `OSError`."""
        # Its own session keeps Ctrl-C away from it: it has the daemon's last messages to deliver.
        self._child = child = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.embedded_main"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert child.stdin and child.stdout
        host, port = broker.endpoint.host, broker.endpoint.port
        child.stdin.write(
            json.dumps([host, port, or_any_port, broker.username, broker.password]).encode() + b"\n"
        )
        async with asyncio.timeout(_START_TIMEOUT):
            answer = (await asyncio.to_thread(child.stdout.readline)).decode(errors="replace").strip()
        if not answer.isdigit():
            raise OSError(answer or "its process ended")
        return replace(broker, endpoint=Endpoint(host, int(answer)))

    async def keep_alive(self, broker: Broker) -> None:
        while True:
            await asyncio.sleep(_CHECK_PERIOD)
            if self._child is None or self._child.poll() is not None:
                await self.stop()
                with contextlib.suppress(OSError):
                    await self.start(broker, or_any_port=False)
                    log.warning("The embedded broker had died, and was started again")

    async def stop(self) -> None:
        child, self._child = self._child, None
        if child is None:
            return
        assert child.stdin
        with child:
            try:
                child.stdin.close()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    await asyncio.to_thread(child.wait, _STOP_TIMEOUT)
            finally:
                child.kill()


@contextlib.asynccontextmanager
async def embedded_broker(broker: Broker, *, or_any_port: bool) -> AsyncIterator[Broker]:
    """Gives the broker with the port that it took."""
    process = _Process()
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(process.stop)
        try:
            broker = await process.start(broker, or_any_port=or_any_port)
        except OSError as error:
            if not or_any_port:
                raise InputError(f"mqtt.listen: {error}") from None
            log.warning("The embedded broker did not start (%s); trying again", error)
            broker = replace(broker, endpoint=_unused(broker.endpoint))
        keeper = asyncio.create_task(process.keep_alive(broker))
        stack.push_async_callback(asyncio.wait, [keeper])
        stack.callback(keeper.cancel)
        yield broker


def _unused(endpoint: Endpoint) -> Endpoint:
    """Whatever holds the default port may be somebody else's broker."""
    with endpoint.listen(or_any_port=True) as probe:
        return Endpoint(endpoint.host, probe.getsockname()[1])
