"""What a reader took for granted or left out, on its way to `inspect` and to a result's warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["assumed", "harmless", "left out"]
"""A harmless assumption cannot change a number, so it stays out of a result's warnings."""


class Assumption(NamedTuple):
    file: str
    text: str
    kind: Kind

    def __str__(self) -> str:
        return f"{self.file}: {self.text}"


_collected: ContextVar[list[Assumption] | None] = ContextVar("assumptions", default=None)


@contextmanager
def collecting() -> Iterator[list[Assumption]]:
    """The assumptions of every reader that is called within, by whatever method."""
    found: list[Assumption] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def report(path: Path, text: str, kind: Kind = "assumed") -> None:
    found, assumption = _collected.get(), Assumption(path.name, text, kind)
    if found is not None and assumption not in found:
        found.append(assumption)
