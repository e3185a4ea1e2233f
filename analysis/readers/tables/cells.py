"""Many cells at once.

Cells that differ only in their digits have one shape. A column has few shapes, however long it is, so Python
judges each shape once, and compiled code converts all its cells together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from ...inputs.measurements import Array
from .numerals import Exact

Indices: TypeAlias = NDArray[Any]
EXACT = "\x01"
"""Stands before a number that a workbook stored as a number."""

_AT_ONCE = 2**15
_FEW_SHAPES = 6
_EXACT_DIGITS = 15
_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_ZERO, _ONE = b"01"


def as_cell(stored: str) -> str:
    return Exact(stored[1:]) if stored.startswith(EXACT) else stored.strip()


@dataclass(frozen=True)
class Group:
    """Cells of one shape."""

    stored: bytes
    """The shape. Its digits are ones, except for a leading zero: 0,123 cannot be a thousands group."""
    rows: Indices
    characters: NDArray[np.uint8]
    """A row of bytes for each cell."""

    @cached_property
    def shape(self) -> str:
        return as_cell(self.stored.decode())

    def cell(self, index: int = 0) -> str:
        return as_cell(self.characters[index].tobytes().decode())

    def distinct(self) -> list[int]:
        """The first of each different cell."""
        if not self.stored:
            return [0]
        return sorted(np.unique(self.characters.view(f"S{len(self.stored)}"), return_index=True)[1])

    def whole_numbers(self, start: int, end: int) -> Array:
        """What the digits spell that stand in this part of the shape."""
        before, through = (len(_digit_places(self.shape[:place].encode())) for place in (start, end))
        values = np.zeros(len(self.rows))
        for place in _digit_places(self.stored)[before:through]:
            values *= 10
            values += self.characters[:, place] - _ZERO
        return values

    def numbers(self, pattern: str) -> Array:
        """The cells' values, where `pattern` is the shape as Python would write it."""
        if len(pattern) <= _EXACT_DIGITS and "e" not in pattern.lower():
            # Both are exact, so their quotient is rounded as by any parser.
            divisor = 10.0 ** len(pattern.partition(".")[2]) * (-1 if pattern[0] == "-" else 1)
            return self.whole_numbers(0, len(self.shape)) / divisor
        written = f"{pattern.removeprefix('+')},".encode()
        text = np.tile(np.frombuffer(written, np.uint8), (len(self.rows), 1))
        for place, source in zip(_digit_places(written), _digit_places(self.stored), strict=True):
            text[:, place] = self.characters[:, source]
        listed = text.tobytes()[:-1]
        try:  # pydantic's parser rounds as Python's does, and is several times as quick
            return np.fromiter(from_json(b"[%b]" % listed), np.float64, len(text))
        except (ValueError, OverflowError):  # JSON has no .5 and no 007
            return np.array(listed.split(b","), np.float64)


@dataclass(frozen=True)
class Cells:
    """Pieces of a UTF-8 text, each with the line that it stood on."""

    text: bytes
    lines: Indices
    spans: Callable[[slice], tuple[Indices, Indices]]
    """The starts and the lengths of some of them."""

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[str]:
        return (as_cell(self.text[s : s + n].decode()) for s, n in zip(*self.spans(slice(None)), strict=True))

    def groups(self) -> Iterator[Group]:
        """In the order of their first cells. A long column is taken in parts, so a shape may come again."""
        for start in range(0, len(self), _AT_ONCE):
            (starts, lengths), found = self.spans(slice(start, start + _AT_ONCE)), list[Group]()
            for length in np.flatnonzero(np.bincount(lengths)):
                rows = np.flatnonzero(lengths == length)
                found += self._of_length(start + rows, starts[rows], int(length))
            yield from sorted(found, key=lambda group: int(group.rows[0]))

    def where(self, test: Callable[[Group], bool]) -> NDArray[np.bool_]:
        passed = np.zeros(len(self), bool)
        for group in self.groups():
            passed[group.rows] = test(group)
        return passed

    def _of_length(self, rows: Indices, starts: Indices, length: int) -> Iterator[Group]:
        if not length:
            yield Group(b"", rows, np.empty((len(rows), 0), np.uint8))
            return
        pieces: Any = np.ndarray(len(self.text) - length + 1, f"S{length}", self.text, strides=(1,))
        cells = pieces[starts]
        for shape, members in _equal(cells.tobytes().translate(_ONES), length):
            own, characters = rows[members], cells[members].view(np.uint8).reshape(-1, length)
            first = shape.find(_ONE)
            zero = characters[:, first] == _ZERO
            if first < 0 or not zero.any():
                yield Group(shape, own, characters)
                continue
            yield Group(shape.replace(b"1", b"0", 1), own[zero], characters[zero])
            if not zero.all():
                yield Group(shape, own[~zero], characters[~zero])


def _equal(joined: bytes, length: int) -> Iterator[tuple[bytes, Any]]:
    """Each different piece of this length, and an index to all that equal it."""
    if joined[length:] == joined[:-length]:
        yield joined[:length], slice(None)
        return
    pieces, left = np.frombuffer(joined, f"S{length}"), np.arange(len(joined) // length)
    for _ in range(_FEW_SHAPES):  # quicker than sorting
        same = pieces == pieces[0]
        yield bytes(pieces[0]), left[same]
        pieces, left = pieces[~same], left[~same]
        if not len(left):
            return
    order = np.argsort(pieces, kind="stable")
    for same in np.split(order, np.flatnonzero(pieces[order[1:]] != pieces[order[:-1]]) + 1):
        yield bytes(pieces[same[0]]), left[same]


def _digit_places(text: bytes) -> list[int]:
    return [place for place, byte in enumerate(text.translate(_ONES)) if byte == _ONE]
