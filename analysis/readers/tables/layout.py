"""Where in a grid the headings and the data stand, among titles, notes and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...inputs.errors import InputError
from ..headings import Heading, known_unit, parse_heading, with_unit
from .grid import SPACES, Grid, Row, is_value
from .numerals import is_missing

MAX_COLUMNS = 4096
_MAX_PREAMBLE = 1000
_MAX_HEADER = 12


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]
    """One for each column; empty ones where the table has none."""
    rows: list[Row]
    titles: str = ""
    """The text above the headings."""
    skipped: list[int] = field(default_factory=list)
    """Lines among and below the data that hold none."""
    own_times: dict[int, int] = field(default_factory=dict)
    """For a column with a time column of its own, that column."""

    def column(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]


class _Shape:
    """Tells data from other rows by the columns in which the body of the table has values."""

    def __init__(self, rows: Sequence[Row]) -> None:
        lower = rows[len(rows) // 2 :]
        body = [[is_value(cell) for cell in row.cells] for row in lower[:: len(lower) // 50 + 1]]
        counts = Counter(index for row in body for index, value in enumerate(row) if value)
        most = max(counts.values(), default=0)
        self.columns = sorted(index for index, count in counts.items() if 4 * count >= most)

    def _filled(self, row: Row) -> list[str]:
        return [cell for index in self.columns if not is_missing(cell := row.cell(index))]

    def is_note(self, row: Row) -> bool:
        """It has no values, or starts with a label, like "Mean"."""
        first = row.cell(self.columns[0])
        if first.replace(".", "", 1).isdigit() or is_value(first):  # the quick test first
            return False
        cells = self._filled(row)
        if not cells:  # markers in every column are a row of missing readings
            return not all(re.search(r"\w", row.cell(index)) for index in self.columns)
        return not any(map(is_value, cells)) or not re.match(r"\W*(?:\w+\.? )?[-+]?\d", cells[0])

    def is_data(self, row: Row) -> bool:
        cells = self._filled(row)
        values = sum(map(is_value, cells))
        return not self.is_note(row) and 2 * values >= len(cells) and len(cells) >= min(2, len(self.columns))

    def is_sparse(self, row: Row) -> bool:
        """Data with gaps, such as a time before the first readings."""
        cells = [cell for cell in row.cells if not is_missing(cell)]
        return len(row.cells) > 1 and bool(cells) and all(map(is_value, cells))

    def is_words(self, row: Row) -> bool:
        cells = self._filled(row)
        return len(cells) == len(self.columns) > 1 and not any(map(is_value, cells))

    def is_heading(self, row: Row) -> bool:
        filled = sum(bool(row.cell(index)) for index in self.columns)
        return 2 * filled > len(self.columns) and not self.is_data(row) and not self.is_sparse(row)


def find_layout(grid: Grid) -> Layout:
    rows = _after_scan_control(grid.rows)
    if any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise InputError(f"a table has at most {MAX_COLUMNS} columns; keep only those that are needed")
    shape = _Shape(rows)
    start = _first_data_row(rows[:_MAX_PREAMBLE], shape) if shape.columns else None
    if start is None:
        raise InputError("it has no rows of numbers; check that the export finished")
    header = _header(rows[:start], shape)
    data, skipped = _body(rows[start:], header, shape)
    headings = _headings(header, data, grid.delimiter)
    titles = " ".join(cell for row in rows[:start] if row not in header[-1:] for cell in row.cells)
    return Layout(headings, data, titles, skipped)


def _after_scan_control(rows: list[Row]) -> list[Row]:
    """BenchLink puts a table of channel settings, which also has numbers, above the readings."""
    marks = [i for i, row in enumerate(rows[:_MAX_PREAMBLE]) if re.match(r"Scan +Control:", row.cells[0])]
    return rows[marks[0] + 1 :] if marks else rows


def _first_data_row(rows: list[Row], shape: _Shape) -> int | None:
    data = [index for index, row in enumerate(rows) if shape.is_data(row)]
    if not data:
        return None
    start = data[0]
    # A few lines of numbers above the first heading, such as the date, are part of the title.
    heading = next((index for index, row in enumerate(rows[: data[-1]]) if shape.is_words(row)), 0)
    if sum(index < heading for index in data) <= 3:
        start = next(index for index in data if index >= heading)
    while start and shape.is_sparse(rows[start - 1]):
        start -= 1
    return start


def _header(above: list[Row], shape: _Shape) -> list[Row]:
    """The rows of headings next above the data. A few other rows may stand among them."""
    header: list[Row] = []
    others = 0
    for row in reversed(above[-_MAX_HEADER:]):
        if shape.is_heading(row):
            header.insert(0, row)
        elif (others := others + 1) > 3:
            break
    return header


def _body(rows: list[Row], header: list[Row], shape: _Shape) -> tuple[list[Row], list[int]]:
    data: list[Row] = []
    skipped, second_header = [], None
    for row in rows:
        if shape.is_note(row):
            skipped.append(row.line)
            if shape.is_words(row) and all(row.cells != above.cells for above in header):
                second_header = row
        elif second_header:
            raise InputError(f"line {second_header.line}: another table starts here; keep one in a file")
        else:
            data.append(row)
    if len(data) > 3 and len(data[-1].cells) < min(len(row.cells) for row in data[-20:-1]):
        skipped.append(data.pop().line)  # cut off while it was written, perhaps within a number
    return data, sorted(skipped)


def _headings(header: list[Row], data: list[Row], delimiter: str) -> list[Heading]:
    widths = Counter(len(row.cells) for row in data)
    width = max((len(row.cells) for row in header), default=widths.most_common(1)[0][0])
    if not delimiter:  # a workbook's cells cannot shift
        width = max(width, *widths)
    for row in data:
        # Shifted cells would put one channel's numbers in another's column.
        if any(map(is_value, row.cells[width:])) or (delimiter == SPACES and len(row.cells) != width):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells where the table has {width} columns; give each "
                "column one heading, and separate them with semicolons or tabs if numbers have commas"
            )
    units = [row for row in header if is_units(row)]
    names = [row for row in header if row not in units] or units
    return [_heading(index, names, units) for index in range(width)]


def is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_missing(cell)]
    units = [cell for cell in cells if known_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)]
    lettered = {cell.upper() for cell in cells} >= {"A", "B"}
    return 2 * len(units) >= len(cells) and not lettered and not any(map(is_value, cells))


def _heading(index: int, names: list[Row], units: list[Row]) -> Heading:
    cells = [cell.lstrip("#% ") or cell for row in names if (cell := row.cell(index))]
    if not cells:
        return Heading()
    parsed = [parse_heading(cell) for cell in cells]
    heading = replace(parsed[-1], aliases=tuple(text for h in parsed[:-1] for text in (h.text, h.name)))
    stated = [cell for row in units if not is_missing(cell := row.cell(index))]
    stated = [unit for unit in stated if not re.match("(?i)unit|einheit", unit)]
    # A row with numbers, like "Interval (ms), 500", is a setting and says nothing of the column below.
    above = [parse_heading(row.cell(index)) for row in names[:-1] if not any(map(is_value, row.cells))]
    stated += [h.unit for h in above if known_unit(h.unit) and not h.loose]
    return with_unit(heading, stated[0]) if stated else heading
