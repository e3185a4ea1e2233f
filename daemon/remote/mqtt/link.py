"""The daemon's link to its broker. It reconnects for ever, and the run never waits for it."""

import asyncio
import contextlib
import hashlib
import logging
import socket
from pathlib import Path

import aiomqtt
from pydantic import ValidationError

from ...events.links import LinkProblems
from ..commands import refusal
from ..dispatcher import Dispatcher
from . import inbox
from .broker import Broker
from .connection import connect
from .outbox import Letter, Outbox
from .topics import HEARTBEAT, TOPICS, Envelope, Status, path

log = logging.getLogger(__name__)

_FIRST_RETRY, _LONGEST_RETRY = 0.25, 3.0
_FIRST_CONNECTION, _LAST_DELIVERY = 3.0, 5.0
_LARGE, _LARGE_ATTEMPTS = 64_000, 2
_ONLINE = Status(status="online", heartbeat=HEARTBEAT)
_STOPPED = Status(status="offline", cause="stopped", heartbeat=HEARTBEAT)
_LOST = Status(status="offline", cause="lost", heartbeat=HEARTBEAT)
_RETAINED = "a retained command would act again at every start; clear it, and send it without the retain flag"


class _Report(Envelope, Status):
    pass


def client_identifier(rig: str, out: Path) -> str:
    """The same after a restart, so that the broker ends the old connection, will and all, before the new."""
    identity = repr((socket.gethostname(), out.resolve(), rig))
    return "thermorig" + hashlib.sha256(identity.encode()).hexdigest()[:14]


class Link:
    def __init__(
        self,
        broker: Broker,
        identifier: str,
        outbox: Outbox,
        dispatcher: Dispatcher,
        announcements: dict[str, bytes],
        problems: LinkProblems,
    ) -> None:
        self._broker, self._identifier = broker, identifier
        self._outbox, self._dispatcher = outbox, dispatcher
        self._announcements, self._problems = announcements, problems
        self._status = _ONLINE
        self._tried, self._stopping = asyncio.Event(), asyncio.Event()
        self._answers: set[asyncio.Task[None]] = set()
        self._connected = False
        self._trouble: str | None = None
        self._namesake: str | None = None
        self._unconfirmed: str | None = None
        self._attempts = 0

    async def __aenter__(self) -> None:
        self._task = asyncio.create_task(self._keep_connected())
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_CONNECTION):
                    await self._tried.wait()
        except BaseException:
            await self._cancel()
            raise

    async def __aexit__(self, *_: object) -> None:
        self._status = _STOPPED
        self._outbox.put(_STOPPED)
        self._stopping.set()
        try:
            # A broker that has only just come back gets one more try, but a brief one.
            await asyncio.wait([self._task], timeout=0.5)
            if self._connected:
                await asyncio.wait([self._task], timeout=_LAST_DELIVERY)
        finally:
            await self._cancel()
        if missed := self._outbox.undelivered("result") + self._outbox.undelivered("alarm"):
            log.warning(
                "%s never got %d of the results and alarms; the next start sends them", self._broker, missed
            )

    async def _cancel(self) -> None:
        tasks = [self._task, *self._answers]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await self._dispatcher.close()

    async def _keep_connected(self) -> None:
        delay = _FIRST_RETRY
        while True:
            last_try = self._stopping.is_set()
            try:
                return await self._converse()
            except Exception as error:
                delay = _FIRST_RETRY if self._connected else min(2 * delay, _LONGEST_RETRY)
                self._note_failure(error)
            if last_try:
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await self._stopping.wait()

    def _note_failure(self, error: BaseException) -> None:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        trouble = "the connection was lost" if self._connected else str(error)
        if trouble != self._trouble:
            log.warning("No broker at %s (%s); results and alarms are held for it", self._broker, trouble)
        self._connected, self._trouble = False, trouble
        self._problems.report(
            "broker", "The MQTT broker cannot be reached. Results and alarms are held for it."
        )
        self._tried.set()

    async def _converse(self) -> None:
        """Returns when the daemon's last message has been delivered."""
        will = aiomqtt.Will(*await self._outbox.seal(self._outbox.stamp(_LOST)), qos=1, retain=True)
        async with connect(self._broker, identifier=self._identifier, will=will) as client:
            self._connected = True
            await inbox.subscribe(client, self._outbox.rig)
            if self._trouble is not None:
                log.warning("Connected to %s", self._broker)
                self._trouble = None
                self._problems.report("broker", None)
            self._outbox.restore_retained()
            self._outbox.put(self._status)
            self._tried.set()
            async with asyncio.TaskGroup() as group:
                helpers = group.create_task(self._listen(client)), group.create_task(self._beat())
                await self._send(client)
                for helper in helpers:
                    helper.cancel()

    async def _send(self, client: aiomqtt.Client) -> None:
        for topic, payload in self._announcements.items():
            await client.publish(topic, payload, qos=1, retain=True)
        while True:
            letter = await self._outbox.oldest()
            await self._publish(client, letter)
            self._outbox.delivered(letter)
            if letter.body is _STOPPED:
                return

    async def _publish(self, client: aiomqtt.Client, letter: Letter) -> None:
        try:
            topic, payload = await self._outbox.seal(letter)
        except Exception:
            log.exception("A message for %s cannot be encoded, and is dropped", letter.name)
            return
        # A broker hangs up on a packet over its limit, which would then block every message behind it.
        self._attempts = self._attempts + 1 if topic == self._unconfirmed else 1
        if len(payload) > _LARGE and self._attempts > _LARGE_ATTEMPTS:
            log.warning(
                "%s refuses %d bytes on %s; raise its packet limit", self._broker, len(payload), topic
            )
        else:
            self._unconfirmed = topic
            await client.publish(topic, payload, TOPICS[letter.name].qos, TOPICS[letter.name].retain)
        self._unconfirmed = None

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT)
            self._outbox.put(self._status)

    async def _listen(self, client: aiomqtt.Client) -> None:
        rig = self._outbox.rig
        async for message in inbox.receive(client, rig):
            if message.topic.value == path(rig, "status") and not message.retain:
                self._defend_status(message.payload)
            elif message.topic.value == path(rig, "command") and message.payload:
                answer = asyncio.create_task(self._answer(message))
                self._answers.add(answer)
                answer.add_done_callback(self._answers.discard)

    async def _answer(self, command: aiomqtt.Message) -> None:
        if command.retain:
            self._outbox.put(refusal(command.payload, _RETAINED))
        elif self._stopping.is_set():
            self._outbox.put(refusal(command.payload, "the daemon is stopping"))
        else:
            self._outbox.put(await self._dispatcher.answer(command.payload))

    def _defend_status(self, payload: bytes) -> None:
        """The will of an earlier connection can come late, and must not stand for this one."""
        try:
            report = _Report.model_validate_json(payload)
        except ValidationError:
            report = None
        if report is None or report.status == "offline":
            self._outbox.put(self._status)
        elif report.boot not in (self._outbox.boot, self._namesake):
            self._namesake = report.boot
            log.warning("Another daemon on %s is also called %s; rename one", self._broker, self._outbox.rig)
