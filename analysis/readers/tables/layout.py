"""Where in a grid the headings and the data stand, among titles, notes and footers."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..headings import Heading, declared_units
from .grid import SPACES, TABS, Grid, Row, is_value
from .header import is_units, read_header
from .row_kinds import RowKinds, ends_cut

MAX_COLUMNS = 4096
_MAX_PREAMBLE = 1000
_MAX_HEADER = 12
_ABOVE_READINGS = {r"Scan +Control:": r"Scan +Control:", "Amp settings?$": "Data$"}
"""BenchLink and Graphtec put a table of settings above the readings. These lines start and end it."""


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]
    """One for each column; empty ones where the table has none."""
    rows: Grid
    titles: list[Row] = field(default_factory=list)
    """The rows above the headings, and the first notes below them that hold only words."""
    skipped: list[int] = field(default_factory=list)
    """Lines among and below the data that hold none."""
    cut: int = 0
    """The last line, if it is left out because it was cut short."""
    own_times: dict[int, int] = field(default_factory=dict)
    """For a column with a time column of its own, that column."""
    numbers: dict[int, Array] = field(default_factory=dict)
    """Columns that are known as numbers, in place of their cells."""
    clocks: dict[int, Array] = field(default_factory=dict)
    """For a column whose times stand in no column, those times."""

    def first_cells(self, index: int) -> list[str]:
        """Those of the first few rows that are not empty."""
        return [cell for row in self._first_rows if (cell := row.cell(index))]

    @cached_property
    def _first_rows(self) -> list[Row]:
        return list(self.rows[:20])


def find_layout(grid: Grid) -> Layout:
    if grid.widths.max(initial=0) > MAX_COLUMNS:
        raise InputError(f"a table has at most {MAX_COLUMNS} columns; keep only those that are needed")
    rows = grid[_end_of_settings(grid[:_MAX_PREAMBLE]) :]
    kinds = RowKinds(rows)
    start = _first_data_row(rows[:_MAX_PREAMBLE], kinds) if kinds.columns else None
    if start is None:
        raise InputError("it has no rows of numbers; check that the export finished")
    above = list(rows[:start])
    header = _header(above, kinds)
    data, notes = _body(rows[start:], header, kinds)
    cut = int(data.lines[-1]) if ends_cut(data) else 0
    data = data[:-1] if cut else data
    headings = read_header(header, data.row(0), _width(header, data))
    remarks = [row for row in notes[:50] if not _has_digits(row)]
    titles = [row for row in (*above, *remarks) if not header or row.cells != header[-1].cells]
    # Below the headings, a line with numbers may be a damaged first row.
    damaged = [row.line for row in above if header and row.line > header[-1].line and _has_digits(row)]
    return Layout(headings, data, titles, damaged + notes.lines.tolist(), cut)


def _has_digits(row: Row) -> bool:
    return re.search(r"\d", "".join(row.cells)) is not None


def _end_of_settings(rows: Grid) -> int:
    labels = list(rows.column(0))
    for start, end in _ABOVE_READINGS.items():
        if any(re.match(start, label) for label in labels):
            return next((number for number, label in enumerate(labels, 1) if re.match(end, label)), 0)
    return 0


def _first_data_row(rows: Grid, kinds: RowKinds) -> int | None:
    last = next((index for index in reversed(range(len(rows))) if kinds.is_data(rows.row(index))), None)
    if last is None:
        return None
    # A few lines of numbers above the first heading, such as the date, are part of the title.
    data: list[int] = []
    headed = False
    for index, row in enumerate(rows[: last + 1]):
        if not headed and kinds.is_words(row):
            data, headed = [], True
        elif kinds.is_data(row):
            data.append(index)
            if headed or len(data) > 3:
                break
    start = data[0]
    while start and kinds.is_sparse(rows.row(start - 1)):
        start -= 1
    return start


def _header(above: list[Row], kinds: RowKinds) -> list[Row]:
    """The rows of headings next above the data. A few other rows may stand among them."""
    header: list[Row] = []
    others = 0
    for row in reversed(above[-_MAX_HEADER:]):
        if row.cells[0] in ("TOA5", "TOACI1"):  # it describes the logger
            break
        if kinds.is_heading(row) and not _declares_unit(row):
            header.insert(0, row)
        elif (others := others + 1) > 3:
            break
    return header


def _declares_unit(row: Row) -> bool:
    """Like "Temperature unit, °F", which is a setting."""
    label, *values = filter(None, row.cells)
    return len(values) == 1 and is_units(Row(0, values)) and bool(declared_units(f"{label}={values[0]}"))


def _body(rows: Grid, header: list[Row], kinds: RowKinds) -> tuple[Grid, Grid]:
    """The rows of data, and the notes among them."""
    is_note = ~rows.column(kinds.columns[0]).where(lambda group: is_value(group.shape))
    if not is_note.any():
        return rows, rows[:0]
    is_note[is_note] = rows[is_note].whole_rows().where(lambda group: kinds.is_note(Row.unpack(group.stored)))
    data, notes = rows[~is_note], rows[is_note]
    among = notes[notes.lines < data.lines[-1]]
    for row in among[among.whole_rows().where(lambda group: kinds.is_words(Row.unpack(group.stored)))]:
        if all(row.cells != above.cells for above in header):
            raise InputError(f"line {row.line}: another table starts here; keep one in a file")
    return data, notes


def _width(header: list[Row], data: Grid) -> int:
    width = max((len(row.cells) for row in header), default=int(np.bincount(data.widths).argmax()))
    if not data.delimiter:  # a workbook's cells cannot shift
        return max(width, int(data.widths.max()))
    # Shifted cells would put one channel's numbers in another's column.
    if data.delimiter in (SPACES, TABS):
        shifted = data.lines[data.widths != width]
    else:
        extra = data[data.widths > width].cells(width)
        shifted = extra.lines[extra.where(lambda group: is_value(group.shape))]
    if len(shifted):
        raise InputError(
            f"line {shifted[0]} has {data.widths[data.lines == shifted[0]][0]} cells where the table has "
            f"{width} columns; give each column one heading, and separate them with semicolons or tabs if "
            "numbers have commas"
        )
    return width
