"""Links that carry lines of text, and what SCPI instruments have in common."""

import re

from ..errors import InstrumentError
from ..roles import Instrument
from .link import Link, Probe

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LINE_END = re.compile(rb"[\r\n]")
_ERROR = r"([-+]?\d{1,6})(?: *,[ -~]*)?"
_ERROR_QUEUE = 32


def probe(request: str, pattern: str) -> Probe[str, str]:
    """A query whose reply is printable, and has the pattern in it."""
    return Probe(request, lambda reply: reply.isprintable() and re.search(pattern, reply, re.IGNORECASE))


class TextLink(Link[str, str]):
    """Replies may end in CR, LF or both."""

    filler = b" \r\n\x11\x13"

    def __init__(self, instrument: Instrument, ending: str = "\n") -> None:
        super().__init__(instrument)
        self._ending = ending

    def encode(self, request: str) -> bytes:
        return (request + self._ending).encode("ascii")

    def extract(self, buffer: bytearray) -> str | None:
        while end := _LINE_END.search(buffer):
            line = buffer[: end.start()].translate(None, b"\x11\x13").strip()
            del buffer[: end.end()]
            if line:
                return line.decode("latin-1")
        return None

    def show(self, data: bytes) -> str:
        return repr(data).removeprefix("b")

    def describe(self, reply: str) -> str | None:
        return repr(reply[:80]) if reply.isascii() and reply.isprintable() else None

    def parse(self, pattern: str, reply: str) -> re.Match[str]:
        if match := re.fullmatch(pattern, reply, re.IGNORECASE | re.ASCII):
            return match
        raise self.garbled()

    def number(self, reply: str) -> float:
        return float(self.parse(NUMBER, reply.strip())[0])

    def flag(self, reply: str) -> bool:
        return self.parse(r"(\+?1|ON)|\+?0|OFF", reply)[1] is not None


class ScpiLink(TextLink):
    def __init__(self, instrument: Instrument, error_query: str = "SYST:ERR?") -> None:
        super().__init__(instrument)
        self._error_query = error_query

    def identify(self, pattern: str, expected: str) -> str:
        """Synchronise, and empty the error queue."""
        identity = self.synchronise(
            probe("*IDN?", pattern), probe(self._error_query, f"^{_ERROR}$"), expected
        )
        self._errors()
        return identity

    def command(self, command: str) -> None:
        """Returns once the instrument has carried it out."""
        self.send(command)
        if errors := self._errors():
            raise InstrumentError(
                f"it refused {command!r}: {errors[0]}; check the rig file against its manual"
            )

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _ERROR_QUEUE and int(self.parse(_ERROR, reply := self.ask(self._error_query))[1]):
            errors.append(reply)
        return errors
