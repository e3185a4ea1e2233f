"""Commands, from MQTT or the page: checked, carried out once, and answered."""

import asyncio
import hashlib
import logging
import re
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, TypeAlias

import tomli_w
from pydantic import (
    AwareDatetime,
    Field,
    StrictInt,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import from_json

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Settings, validate
from ...analysis.result import Record
from ..events.controls import Controls
from ..events.messages import QueueItem
from ..system.failures import explain

log = logging.getLogger(__name__)

LARGEST_COMMAND = 1_000_000
_ID = r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}"
_ID_IN_TEXT = re.compile(rf'"id"\s*:\s*"({_ID})"'.encode())
_REMEMBERED = 10_000
_WAITING_SUBMISSIONS = 50

Action: TypeAlias = Literal["submit", "list", "cancel", "pause", "resume", "abort", "confirm", "acknowledge"]
_ItemId: TypeAlias = Annotated[StrictInt, Field(ge=0, lt=10**18)]


def _or_else(remedy: str) -> WrapValidator:
    """One plain complaint, in place of a pattern or of one for each member of a union."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise InputError(remedy) from None

    return WrapValidator(check)


class Command(Settings):
    id: Annotated[
        str, Field(pattern=f"^{_ID}$"), _or_else("should be up to 64 letters, digits or _.:- in quotes")
    ]
    """New for each command. The answer goes to `reply/<id>`."""
    command: Action
    expires: AwareDatetime | None = None
    """A command that arrives later than this is refused."""
    campaign: Annotated[str | dict[str, Any] | None, _or_else("write its text, or an object")] = None
    """For `submit`: the text of a campaign file, or the same keys as a JSON object."""
    item: Annotated[_ItemId | Literal["all"] | None, _or_else('write an item\'s id, or "all"')] = None
    """For `cancel`: the id of a pending item, or `all`."""

    @model_validator(mode="after")
    def _has_its_argument(self) -> Self:
        for key, owner in ("campaign", "submit"), ("item", "cancel"):
            if (getattr(self, key) is None) == (self.command == owner):
                raise InputError(f"{owner} needs the key {key}, and no other command takes it")
        return self


class Reply(Record):
    id: str | None
    """Null if the command had no usable id."""
    ok: bool
    reason: str | None = None
    """Why it was refused."""
    duplicate: bool = False
    """This command came before. It was not carried out again, and this is its first answer."""
    items: list[QueueItem] = Field(default=[])
    """Those submitted, listed or cancelled."""


def refusal(payload: bytes, reason: str) -> Reply:
    """The answer to a command that may be too large or too broken to parse."""
    found = _ID_IN_TEXT.search(payload[:256]) or _ID_IN_TEXT.search(payload[-256:])
    identity = found[1].decode() if found else None
    try:
        stated = _read(payload).get("id")
    except InputError:
        pass
    else:
        identity = stated if isinstance(stated, str) and re.fullmatch(_ID, stated) else None
    return Reply(id=identity, ok=False, reason=reason[:1000])


def _read(payload: bytes) -> dict[str, Any]:
    if len(payload) > LARGEST_COMMAND:
        raise InputError(f"the command is too large, at over {LARGEST_COMMAND:,} bytes; split the campaign")
    try:
        document = from_json(payload, allow_inf_nan=False)
    except ValueError as error:
        raise InputError(f"the command is not JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError('the command must be a JSON object, such as {"id": "a1", "command": "pause"}')
    return document


class Dispatcher:
    def __init__(self, controls: Controls, *, monitor_only: bool) -> None:
        self._controls = controls
        self._monitor_only = monitor_only
        self._seen: dict[str, tuple[bytes, asyncio.Task[Reply]]] = {}
        self._submitting = asyncio.Lock()
        self._submissions = 0

    async def answer(self, payload: bytes) -> Reply:
        try:
            command = validate(Command, _read(payload), "")
        except InputError as error:
            return refusal(payload, str(error))
        digest = hashlib.sha256(command.model_dump_json(exclude={"expires"}).encode()).digest()
        if command.id in self._seen:
            first_digest, first = self._seen[command.id]
            if digest != first_digest:
                return refusal(payload, "another command has had this id; give each a new one")
            return (await asyncio.shield(first)).model_copy(update={"duplicate": True})
        work = asyncio.create_task(self._reply_to(command))
        self._seen[command.id] = digest, work
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        reply = await asyncio.shield(work)  # a sender that hangs up does not leave it half done
        if command.command == "list":
            self._seen.pop(command.id, None)  # harmless to repeat, and large to keep
        return reply

    async def close(self) -> None:
        unfinished = [work for _, work in self._seen.values() if work.cancel()]
        await asyncio.gather(*unfinished, return_exceptions=True)

    async def _reply_to(self, command: Command) -> Reply:
        try:
            self._admit(command)
            items = await self._carry_out(command)
        except Exception as error:
            reason, _ = explain(error)
            log.info("Refused %s: %s", command.command, reason)
            return Reply(id=command.id, ok=False, reason=reason[:1000])
        return Reply(id=command.id, ok=True, items=items)

    def _admit(self, command: Command) -> None:
        now = datetime.now(UTC)
        if command.expires is not None and command.expires < now:
            raise InputError(f"the command has expired; the daemon's clock reads {now:%Y-%m-%dT%H:%M:%SZ}")
        if self._monitor_only and command.command != "list":
            raise InputError("this rig is monitor-only; its rig file sets monitor_only")

    async def _carry_out(self, command: Command) -> list[QueueItem]:
        if command.campaign is not None:
            return await self._submit(command.campaign)
        if command.item is not None:
            return self._controls.cancel(None if command.item == "all" else command.item)
        if command.command == "list":
            return self._controls.queue().items
        getattr(self._controls, command.command)()
        return []

    async def _submit(self, campaign: str | dict[str, Any]) -> list[QueueItem]:
        """Campaigns are queued in the order they came. No other command waits for them to be checked."""
        if self._submissions >= _WAITING_SUBMISSIONS:
            raise InputError("too many campaigns are waiting to be checked; wait for their replies")
        try:
            text = campaign if isinstance(campaign, str) else tomli_w.dumps(campaign)
        except TypeError:
            raise InputError("campaign: null is not a value; leave such a key out") from None
        self._submissions += 1
        try:
            async with self._submitting:
                return await self._controls.submit(text)
        finally:
            self._submissions -= 1
