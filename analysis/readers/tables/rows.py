"""Lists that people keep in a spreadsheet, such as a campaign's specimens."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

from ...inputs.errors import InputError, located
from ..files import quoted
from ..headings import Heading, fold, parse_heading, with_unit
from ..text import UNDECODED
from .grid import Row, read_grids
from .layout import is_units
from .numerals import Notation, is_missing, numeral, proven_marks


@dataclass(frozen=True)
class Rows:
    """Text cells below a row of headings. Columns without a heading or a value are left out."""

    headings: list[Heading]
    records: list[Row]
    """Each has its `line`, and one of its `cells` for each heading."""
    notation: Notation

    def quantities(self, index: int) -> list[str]:
        """A column as a settings file would have it: "69,4" below "diameter (mm)" gives "69.4 mm".

        A cell that is no number stays as it is. Errors start with the line.
        """
        cells = [record.cells[index] for record in self.records]
        numerals, heading = [numeral(cell) for cell in cells], self.headings[index]
        digits = self.notation.settled(numerals, cells, [record.line for record in self.records])
        unit = "" if heading.loose else heading.unit
        return [
            f"{number} {n.unit or unit}".strip() if n else cell
            for n, number, cell in zip(numerals, digits, cells, strict=True)
        ]


def read_rows(path: Path, decimal: str | None = None) -> Rows:
    """Read a CSV file, or the first sheet of a workbook that is not empty. Titles above are skipped."""
    with located(path):
        grid = next((grid for grid in read_grids(path) if grid.rows), None)
        rows = [row for row in grid.rows if not row.cells[0].startswith(("# ", "```"))] if grid else []
        filled = [sum(map(bool, row.cells)) for row in rows]
        top = next((index for index, count in enumerate(filled) if 2 * count > max(filled)), 0)
        if grid is None or len(rows) < top + 2:
            raise InputError("it has no rows below a row of headings; add them")
        header, *body = rows[top:]
        columns = [index for index, cell in enumerate(header.cells) if cell]
        _check(header, body)
    headings = [parse_heading(header.cells[index]) for index in columns]
    if len(body) > 1 and is_missing(body[0].cell(columns[0])) and is_units(body[0]):
        units = body.pop(0)
        headings = [with_unit(h, units.cell(index)) for h, index in zip(headings, columns, strict=True)]
    records = [Row(row.line, [_composed(row.cell(index)) for index in columns]) for row in body]
    seen = proven_marks(numeral(cell) for record in records for cell in record.cells)
    return Rows(headings, records, Notation(grid.delimiter, seen, decimal))


def _composed(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def _check(header: Row, body: list[Row]) -> None:
    names = [fold(cell) for cell in header.cells if cell]
    if len(set(names)) < len(names):
        raise InputError(f"line {header.line}: two columns have the same heading; rename one")
    if fold(next(filter(None, body[-1].cells))) in ("total", "sum", "mean", "average"):
        raise InputError(f"line {body[-1].line} sums up the others; remove it")
    for row in (header, *body):
        for index, cell in enumerate(row.cells):
            if UNDECODED in cell:
                raise InputError(f"line {row.line} is in an unknown code page; save the file as CSV UTF-8")
            if cell and not header.cell(index):
                raise InputError(
                    f"line {row.line}: {quoted(cell)} has no heading above it; add one, "
                    "or separate the cells with semicolons if numbers have commas"
                )
