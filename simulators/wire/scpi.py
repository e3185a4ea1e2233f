"""SCPI: headers in long or short form, compound lines and the error queue."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import ClassVar, TypeAlias

from ..rig import Station
from ..world import World
from .responder import LineResponder

Handler: TypeAlias = Callable[[str], str | None]
"""Takes a command's parameters, in upper case, and gives the reply of a query."""

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MESSAGES = {
    0: "No error",
    -102: "Syntax error",
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -213: "INIT ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Error queue overflow",
    111: "Channel list: slot number out of range",
    112: "Channel list: channel number out of range",
    113: "Channel list: empty scan list",
    261: "Not able to execute while scan initiated",
}


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ScpiResponder(LineResponder):
    reply_end = "\n"
    queue_size: ClassVar[int] = 10

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._errors: list[int] = []
        self._handlers: dict[str, Handler] = {
            "*CLS": lambda _: self._errors.clear(),
            "*OPC?": lambda _: "1",
            "SYSTem:ERRor[:NEXT]?": lambda _: self.oldest_error(),
            "SYSTem:REMote": lambda _: None,
            "SYSTem:LOCal": lambda _: None,
            **self.handlers(),
        }
        self._headers = tuple(self._handlers)

    @abstractmethod
    def handlers(self) -> Mapping[str, Handler]:
        """By header, written as manuals do: the short form in capitals, and optional parts in brackets."""

    def answer_line(self, line: str) -> Iterable[str]:
        replies, path = [], ""
        for command in filter(str.strip, line.upper().split(";")):
            header, parameters = (*command.split(maxsplit=1), "")[:2]
            if not header.startswith("*"):
                # Within a line, a header with no leading colon goes on from the one before.
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            handler = self._handlers.get(_recognise(header, self._headers), _undefined)
            replies += self.run(handler, parameters.strip())
        return [";".join(replies)] if replies else []

    def run(self, handler: Handler, parameters: str) -> list[str]:
        """A command that fails has no reply, even if it is a query."""
        try:
            reply = handler(parameters)
        except ScpiError as error:
            if len(self._errors) < self.queue_size:
                self._errors.append(error.code)
            else:
                self._errors[-1] = -350
            return []
        return [] if reply is None else [reply]

    def oldest_error(self) -> str:
        code = self._errors.pop(0) if self._errors else 0
        return f'{code:+d},"{_MESSAGES[code]}"'


def number(text: str, low: float, high: float) -> float:
    if not re.fullmatch(NUMBER, text):
        raise ScpiError(-104 if text else -109)
    if not low <= float(text) <= high:
        raise ScpiError(-222)
    return float(text)


def choice(text: str, *words: str) -> str:
    """The short form of whichever of `words` was given."""
    for word in words:
        if text in (short := re.sub("[a-z]", "", word), word.upper()):
            return short
    raise ScpiError(-224 if text else -109)


def boolean(text: str) -> bool:
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")


def split_channels(parameters: str) -> tuple[str, list[int] | None]:
    """The other parameters, and the channels of a closing list such as (@101,103:105)."""
    rest, opened, listed = parameters.partition("(@")
    if not opened:
        return parameters, None
    listed = listed.replace(" ", "")
    if not re.fullmatch(r"(\d{1,3}(:\d{1,3})?(,|(?=\))))*\)", listed):
        raise ScpiError(-102)
    spans = re.findall(r"(\d+)(?::(\d+))?", listed)
    return rest.rstrip(", "), [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def _undefined(parameters: str) -> None:
    raise ScpiError(-113)


@lru_cache(maxsize=512)
def _recognise(header: str, known: tuple[str, ...]) -> str:
    return next((name for name in known if _pattern(name).fullmatch(header)), "")


@cache
def _pattern(name: str) -> re.Pattern[str]:
    text = re.sub(r"[a-z]+", lambda tail: f"[{tail[0].upper()}]", name)
    text = re.escape(text).replace(r"\[", "(?:").replace(r"\]", ")?")
    return re.compile(text if name.startswith("*") else f":{text}")
