"""amqtt 0.12.1, with the faults mended that matter to a rig. Only the broker's own process imports this."""

import asyncio
import contextlib
import hmac
import logging
import math
import socket
from collections.abc import Awaitable
from typing import Any

import amqtt.broker
from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler

_LONGEST_BACKLOG = 2000
_WILL_DELAY, _LAST_DELIVERY = 0.1, 1.5


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    def abort(self) -> None:
        self._writer.transport.abort()


class _Handler(BrokerProtocolHandler):  # type: ignore[misc]
    _backlog = 0

    @classmethod
    async def init_from_connect(cls, *arguments: Any) -> Any:
        """amqtt lets a client end the session of another, by using its id, before any password is checked."""
        handler, session = await super().init_from_connect(*arguments)
        session.client_id, session.clean_session = None, True
        session.keep_alive = math.ceil(1.5 * session.keep_alive)  # the grace that the standard gives
        return handler, session

    def handle_read_timeout(self) -> None:
        """amqtt does not enforce the keep-alive, so a frozen client's will would never come."""
        self.writer.abort()

    async def mqtt_publish(self, *arguments: Any, **options: Any) -> Any:
        """amqtt holds without limit whatever a stalled subscriber has not read."""
        self._backlog += 1
        try:
            if self._backlog > _LONGEST_BACKLOG:
                self.writer.abort()
            return await super().mqtt_publish(*arguments, **options)
        finally:
            self._backlog -= 1


class _Broker(amqtt.broker.Broker):  # type: ignore[misc]
    def __init__(self, username: str | None, password: str | None) -> None:
        listeners = {"default": {"type": "external"}}
        super().__init__({"listeners": listeners, "plugins": {}})
        self._username, self._password = username, password

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.closing(writer):
            await self.external_connected(StreamReaderAdapter(reader), _Writer(writer), "default")

    async def drain(self) -> None:
        while not self._broadcast_queue.empty() or not all(task.done() for task in self._tasks_queue):
            await asyncio.sleep(0.01)

    async def _authenticate(self, session: Any, _: object) -> bool:
        if self._password is None:
            return True
        matches = hmac.compare_digest((session.password or "").encode(), self._password.encode())
        return matches and session.username == self._username

    async def _handle_client_session(self, reader: Any, writer: Any, session: Any, *rest: Any) -> None:
        """amqtt keeps for ever the session of a client that it refused."""
        try:
            await super()._handle_client_session(reader, writer, session, *rest)
        finally:
            await self._delete_session(session.client_id)

    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        """amqtt sends a new client the retained messages that match the subscriptions of others."""
        if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], [])):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def serve(
    listener: socket.socket, username: str | None, password: str | None, *, until: Awaitable[object]
) -> None:
    logging.disable()
    amqtt.broker.BrokerProtocolHandler = _Handler
    broker = _Broker(username, password)
    await broker.start()
    server = await asyncio.start_server(broker.accept, sock=listener)
    await until
    server.close()  # at once, for a daemon that is starting again
    await asyncio.sleep(_WILL_DELAY)
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_LAST_DELIVERY):
            await broker.drain()
