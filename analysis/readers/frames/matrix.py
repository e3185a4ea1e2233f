"""Frames as matrices of numbers in a text file or a workbook: one, or several below one another."""

from pathlib import Path

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..assumptions import report
from ..keys import FrameData
from ..tables.cells import Indices
from ..tables.grid import Grid
from ..tables.notation import Notation
from ..tables.numerals import is_missing, numeral
from ..tables.opening import read_grids
from .matrix_titles import as_text, stamp_times, title_stamp, title_unit
from .stack import Stack

_MAX_TITLES = 200
_TELLING_COLUMNS = 16


def open_matrix(path: Path, data: FrameData) -> Stack:
    grids = list(filter(len, read_grids(path)))
    if len(grids) > 1:
        raise InputError("the workbook has several sheets; save each frame in a file of its own")
    grid = grids[0] if grids else Grid.blank(0)
    spans = _frame_rows(path, grid)
    above = [0, *(span.stop for span in spans)]
    titles = [list(grid[end : span.start][:_MAX_TITLES]) for end, span in zip(above, spans, strict=False)]
    notation = Notation(grid.delimiter, declared=data.decimal)
    first, beside = _pixels(grid[spans[0]], notation)
    units = [title_unit(path, rows) for rows in titles]
    if len({*units} - {None}) > 1:
        raise InputError("its frames are in different units; export them alike")
    time = stamp_times(path, [title_stamp(as_text(rows)) for rows in titles])
    return Stack(
        "matrix of numbers" if len(spans) == 1 else "matrices of numbers",
        len(spans),
        (len(first), first.shape[1]),
        lambda index: _pixels(grid[spans[index]], notation)[0] if index else first,
        time,
        beside or units[0],
        dated=True,
    )


def _frame_rows(path: Path, grid: Grid) -> list[slice]:
    """A frame ends at a title, at an empty line, or where the next is labelled like "Frame 2"."""
    rows = _pixel_rows(grid)
    if len(rows) < 2:
        raise InputError("it has no matrix of numbers; check that the export finished")
    labelled = grid[rows].column(0).where(lambda group: group.shape.lower().startswith("frame"))[1:]
    titled, gaps = np.diff(rows) > 1, np.diff(grid.lines[rows])
    runs = np.split(rows, np.flatnonzero(labelled | titled | (gaps > gaps.min())) + 1)
    if len(runs) > 1 and titled.any():  # a wide line of a title or a footer may have numbers
        runs = [run for run in runs if len(run) > 1] or runs
    *whole, last = spans = [slice(run[0], run[-1] + 1) for run in runs]
    heights = {span.stop - span.start for span in whole}
    marked = labelled.any() or titled.any()
    if len(heights) == 1 and (height := min(heights)) > 1:
        if last.stop - last.start == height and (grid.widths[last] == grid.widths[last.start]).all():
            return spans
        if last.stop - last.start <= height and (len(whole) > 1 or labelled.any()):
            report(
                path,
                f"the last frame, from line {grid.lines[last.start]}, is cut short, and is left out",
                "left out",
            )
            return whole
    if whole and labelled.any():
        raise InputError("its frames differ in height; export them again")
    if whole and not marked:
        report(path, "the empty lines among its rows are passed over, and it is taken for one frame")
    return [slice(spans[0].start, last.stop)]


def _pixel_rows(grid: Grid) -> Indices:
    width = int(np.bincount(grid.widths[len(grid) // 2 :]).argmax()) if len(grid) else 0
    if width < 2:
        return np.empty(0, int)
    cells = [grid.column(index) for index in range(0, width, width // _TELLING_COLUMNS + 1)]
    numbers = sum(column.where(lambda group: _is_pixel(group.shape)).astype(int) for column in cells)
    present = sum(
        (grid.widths > index).astype(int) for index in range(0, width, width // _TELLING_COLUMNS + 1)
    )
    wide = (2 * numbers > present) & (2 * grid.widths > width)
    # IRBIS lists its measuring areas above this line.
    marks = np.flatnonzero(grid[:_MAX_TITLES].column(0).where(lambda group: group.shape == "[Data]"))
    wide[: marks[0] if len(marks) else 0] = False
    return np.flatnonzero(wide)


def _is_pixel(cell: str) -> bool:
    return numeral(cell) is not None or (cell != "" and is_missing(cell))


def _pixels(rows: Grid, notation: Notation) -> tuple[Array, str]:
    """The rectangle of pixels without its labels, and any unit in its cells."""
    top = rows.row(0).cells
    if _counts(top[1:]) or _counts(top[:-1]):
        rows = rows[1:]
    width = int(np.bincount(rows.widths).argmax())
    for row in rows[rows.widths != width]:
        raise InputError(f"line {row.line} has {len(row.cells)} cells and others {width}; export it again")
    # Left of the pixels may stand row numbers or "Frame 1", and right of them an empty column.
    labels = list(rows.column(0))
    first = int(_counts(labels) or (numeral(labels[0]) is None and not any(labels[1:])))
    last = width - (not any(rows.column(width - 1)))
    values, beside = notation.numbers(rows.cells(first, last))
    return values.reshape(len(rows), -1), beside


def _counts(cells: list[str]) -> bool:
    """Whether the cells number the rows or the columns."""
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )
