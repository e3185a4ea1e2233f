"""Carries out commands: a stop each time that it comes, and any other once for each id."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

import tomli_w

from ...analysis.inputs.errors import InputError
from ..events.controls import AcceptedCommand, Controls
from ..events.messages import QueueItem
from ..records.disk import in_thread
from ..system.failures import explain
from .commands import STOPS, Command, Reply, parse_command, refusal
from .pacing import Pacer

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")

MONITOR_ONLY = "this rig is monitor-only; its rig file sets monitor_only"
_REMEMBERED = 10_000
_WAITING_SUBMISSIONS, _WAITING_LISTS = 50, 100
_TIME_TO_SEND_AN_ITEM = 1e-5


class Dispatcher:
    def __init__(self, controls: Controls, *, monitor_only: bool) -> None:
        self._controls = controls
        self._monitor_only = monitor_only
        self._seen: dict[str, tuple[str, asyncio.Task[Reply]]] = {}
        self._working: set[asyncio.Task[Reply]] = set()
        self._latest: str | None = None
        self._submitting = asyncio.Lock()
        self._submissions = 0
        self._listing = Pacer()

    async def answer(self, payload: bytes, origin: str = "MQTT", user: str | None = None) -> Reply:
        """`user` stands in where the command names none."""
        try:
            command = parse_command(payload)
        except InputError as error:
            return refusal(payload, str(error))
        digest = hashlib.sha256(command.model_dump_json(exclude={"expires", "user"}).encode()).hexdigest()
        first_digest, first = self._seen.get(command.id or "", (None, None))
        if first and command.command not in STOPS:
            if digest != first_digest:
                return refusal(payload, "another command has had this id; give each a new one")
            return (await asyncio.shield(first)).model_copy(update={"duplicate": True})
        accepted = _if_accepted(command, origin, user)
        work = asyncio.create_task(
            self._reply_to(command, digest, accepted, duplicate=digest == first_digest)
        )
        self._working.add(work)
        work.add_done_callback(self._working.discard)
        if command.id and not first and command.command != "list":  # a list is harmless to repeat, and large
            self._seen[command.id] = digest, work
            if len(self._seen) > _REMEMBERED:
                del self._seen[next(iter(self._seen))]
        return await asyncio.shield(work)  # a sender that hangs up does not leave it half done

    async def close(self) -> None:
        unfinished = [work for work in self._working if work.cancel()]
        await asyncio.gather(*unfinished, return_exceptions=True)

    async def _reply_to(
        self, command: Command, digest: str, accepted: AcceptedCommand, *, duplicate: bool
    ) -> Reply:
        reply = await self._attempt(command, digest, duplicate=duplicate)
        if reply.ok and command.command != "list" and (command.command in STOPS or not reply.duplicate):
            self._controls.record(accepted, reply.items)
        return reply

    async def _attempt(self, command: Command, digest: str, *, duplicate: bool) -> Reply:
        try:
            if self._monitor_only and command.command != "list":
                raise InputError(MONITOR_ONLY)
            if command.campaign is not None:
                return await self._submit(command, digest if command.id else None)
            _check_expiry(command)
            items = await (self._list() if command.command == "list" else self._carry_out(command, digest))
        except Exception as error:
            reason, _ = explain(error)
            log.info("Refused %s: %s", command.command, reason)
            return Reply(id=command.id, ok=False, reason=reason[:1000])
        return Reply(id=command.id, ok=True, duplicate=duplicate, items=items)

    async def _carry_out(self, command: Command, digest: str) -> list[QueueItem]:
        controls, twice_running, self._latest = self._controls, digest == self._latest, digest
        item = None if command.item == "all" else command.item
        match command.command:
            case "cancel":
                return controls.cancel(item)
            case "retest" if item is not None:
                return await self._in_turn(partial(controls.retest, item))
            case "move" if item is not None and command.to is not None:
                return controls.move(item, command.to)
            case "overtake":
                return controls.overtake()
            case "confirm":
                controls.confirm(command.specimen)
            case "abort" if twice_running and controls.queue().paused:
                controls.pause()  # a button pressed twice must not end the next campaign too
            case plain:
                getattr(controls, plain)()
        return []

    async def _list(self) -> list[QueueItem]:
        if self._listing.waiting >= _WAITING_LISTS:
            raise InputError("too many lists are waiting to be sent; follow the topic `queue` instead")
        async with self._listing.turn():
            items = self._controls.queue().items
            self._listing.add_work(len(items) * _TIME_TO_SEND_AN_ITEM)
            return items

    async def _submit(self, command: Command, submission: str | None) -> Reply:
        came_at, self._latest = datetime.now(UTC), None

        async def submit() -> Reply:
            if submission and (items := await self._controls.submitted_by(submission)):
                return Reply(id=command.id, ok=True, duplicate=True, items=items)
            _check_expiry(command, came_at)
            text = await in_thread(partial(_as_text, command.campaign))
            return Reply(id=command.id, ok=True, items=await self._controls.submit(text, submission))

        return await self._in_turn(submit)

    async def _in_turn(self, add: Callable[[], Awaitable[Answer]]) -> Answer:
        """Campaigns are queued in the order they came. No other command waits for them to be checked."""
        if self._submissions >= _WAITING_SUBMISSIONS:
            raise InputError("too many campaigns are waiting to be checked; wait for their replies")
        self._submissions += 1
        try:
            async with self._submitting:
                return await add()
        finally:
            self._submissions -= 1


def _if_accepted(command: Command, origin: str, user: str | None) -> AcceptedCommand:
    return AcceptedCommand(
        time=datetime.now(UTC),
        command=command.command,
        id=command.id,
        origin=origin,
        user=command.user or user,
        arguments=command.model_dump(include={"item", "to", "specimen"}, exclude_none=True),
    )


def _check_expiry(command: Command, came_at: datetime | None = None) -> None:
    now = came_at or datetime.now(UTC)
    if command.expires is not None and command.expires < now:
        raise InputError(f"the command has expired; the daemon's clock reads {now:%Y-%m-%dT%H:%M:%SZ}")


def _as_text(campaign: Any) -> str:
    try:
        return campaign if isinstance(campaign, str) else tomli_w.dumps(campaign)
    except TypeError:
        raise InputError("campaign: null is not a value; leave such a key out") from None
