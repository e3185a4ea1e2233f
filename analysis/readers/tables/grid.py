"""Rows of text cells, kept as one text with an index so that millions of them take little memory."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...inputs.errors import InputError
from ..files import MEGABYTE
from ..stamps import match_stamp
from .cells import EXACT, Cells, Indices, as_cell
from .numerals import Exact, numeral

MAX_TABLE = 100 * MEGABYTE
MAX_CELLS = 10_000_000
MAX_ROWS = 2_000_000
SPACES = " "
TABS = "\t\t"
"""Delimiters that may stand several times over, so that no cell can be empty."""
CELL_END, ROW_END = b"\x1f", b"\x1e"
_NOT_IN_CELLS = dict.fromkeys((*CELL_END, *ROW_END, ord(EXACT), 0))


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and never all empty."""

    @classmethod
    def unpack(cls, stored: bytes, line: int = 0) -> Self:
        return cls(line, [as_cell(cell) for cell in stored.decode().split(CELL_END.decode())])

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    text: bytes
    edges: Indices
    """Where each cell starts, and the end of the text."""
    first: Indices
    """For each row, the index of its first cell."""
    widths: Indices
    lines: Indices
    delimiter: str = ""
    """Empty for a workbook."""
    sheet: str = ""
    code_page: str = ""
    """The legacy code page that was guessed."""
    open_line: int = 0
    """The last line, if no line end follows it."""

    @classmethod
    def of(cls, blocks: Iterable[bytes], first_line: int = 1) -> Self:
        """From packed rows, one for each line. Empty ones are left out."""
        text, edges = io.BytesIO(), [np.zeros(1, np.int32)]
        last_cells, filled = [np.full(1, -1, np.int32)], [np.empty(0, bool)]
        size = cells = rows = 0
        for block in filter(None, blocks):
            characters = np.frombuffer(block, np.uint8)
            ends = np.flatnonzero((characters | 1) == CELL_END[0])  # of cells and of rows
            last = np.flatnonzero(characters[ends] == ROW_END[0])
            text.write(block)
            edges.append((ends + (size + 1)).astype(np.int32))
            last_cells.append((last + cells).astype(np.int32))
            starts = np.append(0, ends[last[:-1]] + 1)
            seen = characters[starts] > ord(" ")
            filled.append(seen if seen.all() else np.maximum.reduceat(characters, starts) > ord(" "))
            size, cells, rows = size + len(block), cells + len(ends), rows + len(last)
            check_count(rows, cells - rows, size)
        bounds, kept = np.concatenate(last_cells), np.flatnonzero(np.concatenate(filled))
        lines = (kept + first_line).astype(np.int32)
        return cls(text.getvalue(), np.concatenate(edges), bounds[kept] + 1, np.diff(bounds)[kept], lines)

    @classmethod
    def blank(cls, count: int) -> Self:
        """So many empty rows, for a file that stores numbers in place of text."""
        nothing = np.zeros(count, np.int32)
        return cls(ROW_END, np.arange(2), nothing, nothing + 1, np.arange(1, count + 1))

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def __getitem__(self, rows: Any) -> Self:
        """Some rows, by a slice, a mask or their indices."""
        return replace(self, first=self.first[rows], widths=self.widths[rows], lines=self.lines[rows])

    def row(self, index: int) -> Row:
        first = self.first[index]
        stored = self.text[self.edges[first] : self.edges[first + self.widths[index]] - 1]
        return Row.unpack(stored, int(self.lines[index]))

    def spread(self, about: int) -> Self:
        return self[:: len(self) // about + 1]

    def column(self, index: int) -> Cells:
        """A row that ends before it has an empty cell."""

        def spans(rows: slice) -> tuple[Indices, Indices]:
            starts, lengths = self._spans(self.first[rows] + index, 1)
            return starts, lengths * (self.widths[rows] > index)

        return Cells(self.text, self.lines, spans)

    def whole_rows(self) -> Cells:
        return Cells(self.text, self.lines, lambda rows: self._spans(self.first[rows], self.widths[rows]))

    def cells(self, start: int = 0, stop: int | None = None) -> Cells:
        """Those of these columns that are there, row by row."""
        counts = np.maximum((self.widths if stop is None else np.minimum(self.widths, stop)) - start, 0)
        index = np.repeat((self.first + start - np.cumsum(counts) + counts).astype(np.int32), counts)
        index += np.arange(len(index), dtype=np.int32)
        return Cells(self.text, np.repeat(self.lines, counts), lambda some: self._spans(index[some], 1))

    def _spans(self, index: Indices, count: Any) -> tuple[Indices, Indices]:
        starts = self.edges.take(index, mode="clip")
        return starts, self.edges.take(index + count, mode="clip") - starts - 1


def packed(rows: Iterable[Row], line: int = 1) -> Iterator[bytes]:
    """Rows as `Grid.of` takes them, starting at this line."""
    block: list[bytes] = []
    for row in rows:
        cells = (EXACT + c if isinstance(c, Exact) else c.translate(_NOT_IN_CELLS) for c in row.cells)
        block.append(ROW_END * (row.line - line) + CELL_END.decode().join(cells).encode() + ROW_END)
        line = row.line + 1
        if len(block) == 1000:
            yield b"".join(block)
            block = []
    yield b"".join(block)


def is_value(cell: str) -> bool:
    return numeral(cell) is not None or match_stamp(cell) is not None


def check_count(rows: int, cells: int, size: int = 0) -> None:
    # A workbook stores a text once, however many cells repeat it.
    if rows > MAX_ROWS or cells > MAX_CELLS or size > 3 * MAX_TABLE:
        limit = f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
        raise InputError(f"a table has at most {limit}; keep only the part that is needed")
