"""Lists that people keep in a spreadsheet, such as a campaign's specimens."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...inputs.errors import InputError, located
from ..assumptions import report
from ..files import quoted
from ..headings import Heading, fold, parse_heading, with_unit
from ..text import UNDECODED
from .grid import Grid, Row
from .header import is_units
from .notation import Notation, proven_marks
from .numerals import is_missing, numeral
from .opening import choose_sheet, read_grids

MAX_LISTED = 100_000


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
        digits = self.notation.settled(cells, [record.line for record in self.records])
        unit = "" if heading.loose else heading.unit
        return [
            f"{number} {n.unit or unit}".strip() if n else cell
            for n, number, cell in zip(numerals, digits, cells, strict=True)
        ]


def read_rows(
    path: Path,
    decimal: str | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    wanted: Collection[str] = (),
) -> Rows:
    """Read a CSV file, or a workbook's first sheet with one of the `wanted` headings. Titles are skipped."""
    with located(path):
        grids = read_grids(path, encoding)
        if sum(map(len, grids)) > MAX_LISTED:
            raise InputError(f"a list has at most {MAX_LISTED:,} rows; keep only those that are needed")
        grid = choose_sheet(grids, sheet, bool) if sheet else _first_list(path, grids, wanted)
        rows = _from_headings(grid)
        if len(rows) < 2:
            raise InputError("it has no rows below a row of headings; add them")
        header, *body = rows
        columns = [index for index, cell in enumerate(header.cells) if cell]
        _check(header, body)
    if grid.code_page:
        report(path, f"its text is taken for {grid.code_page}; if names look wrong, set encoding")
    headings = [parse_heading(header.cells[index]) for index in columns]
    if len(body) > 1 and is_missing(body[0].cell(columns[0])) and is_units(body[0]):
        units = body.pop(0)
        headings = [with_unit(h, units.cell(index)) for h, index in zip(headings, columns, strict=True)]
    records = [Row(row.line, [_composed(row.cell(index)) for index in columns]) for row in body]
    seen = proven_marks(numeral(cell) for record in records for cell in record.cells)
    return Rows(headings, records, Notation(grid.delimiter, seen, decimal))


def _from_headings(grid: Grid) -> list[Row]:
    rows = [row for row in grid if not row.cells[0].startswith(("# ", "```"))]
    filled = [sum(map(bool, row.cells)) for row in rows]
    most = max(filled, default=0)
    return rows[next((index for index, count in enumerate(filled) if 2 * count > most), 0) :]


def _first_list(path: Path, grids: list[Grid], wanted: Collection[str]) -> Grid:
    def is_list(grid: Grid) -> bool:
        rows = _from_headings(grid)
        names = {fold(parse_heading(cell).name) for row in rows[:1] for cell in row.cells}
        return len(rows) > 1 and (not names.isdisjoint(wanted) if wanted else len(names) > 1)

    first, *others = list(filter(is_list, grids)) or [next(filter(len, grids), grids[0])]
    if others:
        report(path, f"the sheet {quoted(first.sheet)} is read, and not {quoted(others[0].sheet)}; set sheet")
    return first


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
                raise InputError(
                    f"line {row.line} is in an unknown code page; save the file as CSV UTF-8, or name "
                    'the page, like encoding = "cp1250" (Central European) or "cp1252" (Western)'
                )
            if cell and not header.cell(index):
                raise InputError(
                    f"line {row.line}: {quoted(cell)} has no heading above it; add one, "
                    "or separate the cells with semicolons if numbers have commas"
                )
