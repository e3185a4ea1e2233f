"""From a file and a case's keys to its `Table`."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from ...inputs.errors import InputError, located
from ..assumptions import report
from ..files import listed, quoted, read_start
from ..headings import matching, parse_heading
from ..keys import Column, TableData
from .grid import TABS, Grid
from .layout import Layout, find_layout
from .lvm import is_lvm, lvm_layout
from .notation import Notation, proven_marks
from .numerals import numeral
from .opening import choose_sheet, read_grids
from .table import Table
from .tdms import TDMS, tdms_layout


def read_table(data: TableData, folder: Path) -> Table:
    path = folder / data.file
    with located(path):
        layout, declared = _layout(path, data)
    rows = layout.rows
    if rows.code_page:
        report(
            path, f"its text is taken for {rows.code_page}; if headings look wrong, set encoding", "harmless"
        )
    if rows.delimiter == TABS:
        report(path, "several tabs in a row are taken for one", "harmless")
    if layout.skipped:
        report(path, f"these lines hold no data, and are skipped: {listed(layout.skipped)}", "left out")
    if layout.cut:
        report(path, f"line {layout.cut}, the last row, is cut short, and is left out", "left out")
    seen = proven_marks(numeral(group.shape) for group in rows.spread(300).cells().groups())
    missing, remedy = frozenset(map(str, data.missing)), "correct it, or list it under missing"
    return Table(
        path, data, layout, Notation(rows.delimiter, seen, data.decimal or declared, missing, remedy)
    )


def _layout(path: Path, data: TableData) -> tuple[Layout, str | None]:
    """The table, and any decimal mark that the file declares."""
    if read_start(path, len(TDMS)) == TDMS:
        return tdms_layout(path, data.sheet), None
    wanted = [column.column for column in _columns(data) if isinstance(column.column, str)]
    grids = read_grids(path, data.encoding, [parse_heading(text).name for text in wanted])
    grid = choose_sheet(grids, data.sheet, partial(_has_columns, wanted))
    if len(grids) > 1 and not data.sheet:
        report(path, f"the sheet {quoted(grid.sheet)} is read", "harmless")
    return lvm_layout(grid) if is_lvm(grid) else (find_layout(grid), None)


def _columns(value: object) -> Iterator[Column]:
    if isinstance(value, Column):
        yield value
    elif isinstance(value, TableData | list | tuple):
        for item in value:
            yield from _columns(item)


def _has_columns(wanted: list[str], grid: Grid) -> bool:
    with suppress(InputError):
        headings = find_layout(grid).headings
        return all(matching(text, headings) for text in wanted)
    return False
