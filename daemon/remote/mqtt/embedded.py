"""Runs the embedded broker in a process of its own, so that its clients cost the control loop nothing."""

import asyncio
import contextlib
import json
import logging
import os
import queue
from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ....analysis.inputs.errors import InputError
from ...config.network import Endpoint
from ...records.disk import in_thread
from ...system.child_process import Child
from .broker import Broker

log = logging.getLogger(__name__)

_START_TIMEOUT, _STOP_TIMEOUT = 10.0, 3.0
_CHECK_PERIOD = 1.0


class _Process:
    def __init__(self) -> None:
        self._child: Child | None = None

    async def start(self, broker: Broker, *, or_any_port: bool) -> Broker:
        """Returns as soon as the port is open. Raises `OSError`."""
        lines = queue.SimpleQueue[str | None]()
        self._child = await in_thread(
            partial(Child, f"{__package__}.embedded_main", Path(os.devnull), lines.put)
        )
        host, port = broker.endpoint.host, broker.endpoint.port
        self._child.send(json.dumps([host, port, or_any_port, broker.username, broker.password]))
        try:
            answer = await asyncio.to_thread(lines.get, timeout=_START_TIMEOUT) or "its process ended"
        except queue.Empty:
            answer = "its process hangs"
        if not answer.isdigit():
            raise OSError(answer)
        return replace(broker, endpoint=Endpoint(host, int(answer)))

    async def keep_alive(self, broker: Broker) -> None:
        while True:
            await asyncio.sleep(_CHECK_PERIOD)
            if self._child is None or not self._child.running:
                await self.stop()
                with contextlib.suppress(OSError):
                    await self.start(broker, or_any_port=False)
                    log.warning("The embedded broker had died, and was started again")

    async def stop(self) -> None:
        if self._child is not None:
            await self._child.close(_STOP_TIMEOUT)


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
            log.warning("The embedded broker did not start (%s); the run goes on", error)
            broker = replace(broker, endpoint=_unused(broker.endpoint))
        keeper = asyncio.create_task(process.keep_alive(broker))
        stack.push_async_callback(asyncio.wait, [keeper])
        stack.callback(keeper.cancel)
        yield broker


def _unused(endpoint: Endpoint) -> Endpoint:
    """Whatever holds the default port may be somebody else's broker."""
    with endpoint.listen(or_any_port=True) as probe:
        return Endpoint(endpoint.host, probe.getsockname()[1])
