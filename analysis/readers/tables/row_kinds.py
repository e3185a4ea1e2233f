"""Which rows of a table are data, headings or notes, and whether the last one is whole."""

import re
from collections import Counter

from .grid import Grid, Row, is_value
from .numerals import is_missing, numeral

_TELLING_COLUMNS = 100


class RowKinds:
    """Tells data from other rows by the columns in which the body of the table has values."""

    def __init__(self, rows: Grid) -> None:
        body = [row.cells[:_TELLING_COLUMNS] for row in rows[len(rows) // 2 :].spread(50)]
        counts = Counter(index for cells in body for index, cell in enumerate(cells) if is_value(cell))
        most = max(counts.values(), default=0)
        self.columns = sorted(index for index, count in counts.items() if 4 * count >= most)

    def _filled(self, row: Row) -> list[str]:
        return [cell for index in self.columns if not is_missing(cell := row.cell(index))]

    def is_note(self, row: Row) -> bool:
        """It has no values, or starts with a label, like "Mean"."""
        if is_value(row.cell(self.columns[0])):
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
        if is_value(row.cell(self.columns[0])):
            return False
        cells = self._filled(row)
        return len(cells) == len(self.columns) > 1 and not any(map(is_value, cells))

    def is_heading(self, row: Row) -> bool:
        filled = sum(bool(row.cell(index)) for index in self.columns)
        return 2 * filled > len(self.columns) and not self.is_data(row) and not self.is_sparse(row)


def ends_cut(data: Grid) -> bool:
    """Whether the writing stopped within the last row, perhaps within a number."""
    if len(data) <= 3:
        return False
    *before, last = data[-20:]
    if len(last.cells) < min(len(row.cells) for row in before):
        return True
    cell, above = last.cells[-1], [row.cell(len(last.cells) - 1) for row in before]
    if last.line != data.open_line or is_missing(cell) or not all(map(is_value, above)):
        return False
    if numeral(cell) and cell.lstrip("+-").isdigit() and re.match(rf"{re.escape(cell)}\d", above[-1]):
        return True
    # The rows above all end alike, and this one stops short of that.
    *usual, end = (re.sub(r"^[-+ ]*\d*", "", re.sub(r"\d", "0", c)).replace("-", "+") for c in (*above, cell))
    return (
        len(usual) >= 8
        and len(set(usual)) == 1
        and usual[0].startswith(end)
        and end != usual[0]
        and cell != "0"
    )
