"""Commands, from MQTT or the page, and their answers."""

import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    AwareDatetime,
    BeforeValidator,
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
from ..events.messages import QueueItem

LARGEST_COMMAND = 1_000_000
_ID = r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}"
_ID_IN_TEXT = re.compile(rf'"id"\s*:\s*"({_ID})"'.encode())
_LARGEST_STOP = 1000

STOPS = ("pause", "abort")
"""These act each time that they come."""

Action: TypeAlias = Literal[
    "submit",
    "list",
    "cancel",
    "retest",
    "move",
    "overtake",
    "pause",
    "resume",
    "abort",
    "confirm",
    "acknowledge",
]
_ItemId: TypeAlias = Annotated[StrictInt, Field(ge=0, lt=10**18)]
_NEEDED_BY = {"campaign": ("submit",), "item": ("cancel", "retest", "move"), "to": ("move",)}


def _or_else(remedy: str) -> WrapValidator:
    """One plain complaint, in place of a pattern or of one for each member of a union."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise InputError(remedy) from None

    return WrapValidator(check)


def _as_name(written: object) -> str | None:
    """No name is a reason to refuse an abort."""
    return None if written is None else str(written).strip()[:100].encode(errors="replace").decode() or None


class Command(Settings):
    id: Annotated[
        Annotated[str, Field(pattern=f"^{_ID}$")] | None,
        _or_else("should be up to 64 letters, digits or _.:- in quotes"),
    ] = None
    """New for each command. The answer goes to `reply/<id>`. Without it, a command acts whenever it comes."""
    command: Action
    expires: AwareDatetime | None = None
    """A command that arrives later than this is refused."""
    campaign: Annotated[str | dict[str, Any] | None, _or_else("write its text, or an object")] = None
    """For `submit`: the text of a campaign file, or the same keys as a JSON object."""
    item: Annotated[_ItemId | Literal["all"] | None, _or_else('write an item\'s id, or "all"')] = None
    """For `cancel`, `retest` and `move`: an item's id. `cancel` also takes `all`."""
    to: Annotated[
        _ItemId | Literal["first", "last"] | None, _or_else('write "first", "last" or an item\'s id')
    ] = None
    """For `move`: the front or the end of the queue, or the id of the item whose place it takes."""
    specimen: Annotated[
        Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)] | None,
        _or_else("write the specimen's id, of up to 200 characters"),
    ] = None
    """For `confirm`, optional: the id of the specimen on the rig. A wrong one is refused."""
    user: Annotated[str | None, BeforeValidator(_as_name)] = None
    """Who sends it, for the log. Only the first 100 characters are kept."""

    @model_validator(mode="after")
    def _has_its_argument(self) -> Self:
        for key, commands in _NEEDED_BY.items():
            if getattr(self, key) is None and self.command in commands:
                raise InputError(f"{self.command} needs the key {key}")
            if getattr(self, key) is not None and self.command not in commands:
                raise InputError(f"the key {key} is for {', '.join(commands)}; no other command takes it")
        if self.item == "all" and self.command != "cancel":
            raise InputError(f"{self.command} takes one item; write its id")
        if self.specimen is not None and self.command != "confirm":
            raise InputError("the key specimen is for confirm; no other command takes it")
        return self


class Reply(Record):
    id: str | None
    """Null if the command had no usable id."""
    ok: bool
    reason: str | None = None
    """Why it was refused."""
    duplicate: bool = False
    """This command came before. Only a pause or an abort acts again; any other gets its first answer."""
    items: list[QueueItem] = Field(default=[])
    """Those that were queued, listed, cancelled or moved forward."""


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


def parse_command(payload: bytes) -> Command:
    return validate(Command, _read(payload), "")


def is_stop(payload: bytes) -> bool:
    try:
        return len(payload) <= _LARGEST_STOP and _read(payload).get("command") in STOPS
    except InputError:
        return False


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
