"""One connection to a broker, which leaves no socket or task behind however it ends."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable
from typing import TypeVar

import aiomqtt

from .broker import Broker

T = TypeVar("T")

KEEPALIVE = 10
INBOX = 1000
_DIAL_TIMEOUT = 3.0
_ANSWER_TIMEOUT = 10.0
_GOODBYE_TIMEOUT = 1.0

# The library logs each failure that it also raises.
_quiet = logging.Logger(__name__, logging.CRITICAL)


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """paho would wait as long as the keep-alive, and leave the socket open after a failure."""
        self.settimeout(_DIAL_TIMEOUT)
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class _Client(aiomqtt.Client):
    """aiomqtt 2 cleans up only after a connection that opened and closed in good order."""

    async def open(self) -> None:
        self._client.connect_timeout = _DIAL_TIMEOUT
        dialling = self._loop.run_in_executor(None, self._client_connect)
        try:
            await asyncio.shield(dialling)
            if isinstance(link := self._client.socket(), socket.socket):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            raise aiomqtt.MqttError(error.strerror or str(error)) from None
        finally:
            await asyncio.gather(dialling, return_exceptions=True)  # its thread may yet open a socket
        await self._wait_for(self._connected, None)

    async def close(self, *, goodbye: bool) -> None:
        """Without a goodbye, the broker publishes the last will."""
        try:
            if goodbye and self._client.is_connected():
                self._client.disconnect()
                await asyncio.wait([self._disconnected], timeout=_GOODBYE_TIMEOUT)
            await asyncio.sleep(0)  # the socket's callbacks are registered a turn late
        finally:
            self._client._sock_close()
            for future in self._connected, self._disconnected:
                if not future.cancel() and not future.cancelled():
                    future.exception()
        if self._misc_task is not None:
            self._misc_task.cancel()
            await asyncio.wait([self._misc_task])

    def _on_socket_register_write(self, client: object, userdata: object, sock: object) -> None:
        self._loop.call_soon_threadsafe(self._start_writing)

    def _start_writing(self) -> None:
        """The library would register a socket that has closed in the meantime."""
        if (link := self._client.socket()) is not None:
            self._loop.add_writer(link.fileno(), self._client.loop_write)

    def _on_disconnect(self, *_: object) -> None:
        """The library overlooks a broker that hangs up before it has accepted us."""
        if not self._disconnected.done():
            self._disconnected.set_result(None)

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        """Ends when the connection does. Python 3.11's `wait_for` can also swallow a cancellation."""
        answer = asyncio.ensure_future(fut)
        watched: list[asyncio.Future[T] | asyncio.Future[None]] = [answer, self._disconnected]
        try:
            await asyncio.wait(watched, timeout=_ANSWER_TIMEOUT, return_when=asyncio.FIRST_COMPLETED)
            if answer.done():
                return answer.result()
        finally:
            answer.cancel()
        raise aiomqtt.MqttError("it closed the connection" if self._disconnected.done() else "no answer")


@contextlib.asynccontextmanager
async def connect(
    broker: Broker, *, identifier: str | None = None, will: aiomqtt.Will | None = None
) -> AsyncIterator[aiomqtt.Client]:
    """Raises `aiomqtt.MqttError`. The session is clean, so no command waits for a daemon that is away."""
    if broker.tls is not None:
        broker.tls.sslsocket_class = _TlsSocket
    client = _Client(
        broker.endpoint.reachable.host,
        broker.endpoint.port,
        username=broker.username,
        password=broker.password,
        tls_context=broker.tls,
        identifier=identifier,
        will=will,
        keepalive=KEEPALIVE,
        max_queued_incoming_messages=INBOX,
        logger=_quiet,
    )
    finished = False
    try:
        await client.open()
        yield client
        finished = True
    finally:
        await client.close(goodbye=finished or will is None)


async def round_trip(client: aiomqtt.Client) -> None:
    """When this returns, the retained messages of earlier subscriptions have arrived."""
    await client.unsubscribe("thermorig/none")
