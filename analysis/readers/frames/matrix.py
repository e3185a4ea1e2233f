"""One frame as a matrix of numbers in a text file or a workbook."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..files import read_start
from ..headings import known_unit
from ..keys import FrameData
from ..stamps import DAY, midnight, stamp
from ..tables.grid import Grid, Row, read_grids
from ..tables.numerals import Notation, is_missing, numeral
from ..text import decode
from .stack import Stack

_TITLE_BYTES = 4096
_TIME = re.compile(
    r"^\W*time(?:stamp)?\s*[=:,;\t]\W*(?:(\d{3}):)?(\d[^\n;\t\"]*?)[,\s\"]*(?:[;\t]|$)", re.I | re.M
)
_UNIT = re.compile(r"° ?[CF]\b|℃|\bdeg ?[CF]\b|celsius|fahrenheit|kelvin|[(\[][CFK][)\]]", re.IGNORECASE)
_UNITS_LINE = re.compile(r"^\W*units?\s*[=:,;\t][\s\"]*([^\n,;\t\"]+)", re.IGNORECASE | re.MULTILINE)


def open_matrix(path: Path, data: FrameData) -> Stack:
    pixels, unit = read_matrix(path, data)
    time = matrix_time(path)
    times = None if time is None else np.array([time])
    return Stack(
        "matrix of numbers", 1, (len(pixels), pixels.shape[1]), lambda _: pixels, times, unit, dated=True
    )


def matrix_time(path: Path) -> float | None:
    """The time in the title, as in "Time = 123:13:45:12.345", which starts with the day of the year."""
    start = read_start(path, _TITLE_BYTES)
    match = None if start.startswith(b"PK") else _TIME.search(decode(start[: len(start) // 4 * 4]))
    found = stamp(match[2]) if match else None
    if match is None or found is None or found.clock is None or found.short or "/" in found.date:
        return None
    day = midnight(found.date, day_first=True) if found.date else int(match[1] or 0) * DAY
    return None if day is None else day + found.clock


def read_matrix(path: Path, data: FrameData) -> tuple[Array, str | None]:
    """The pixels, and the unit that the title or the cells name."""
    grids = [grid for grid in read_grids(path) if grid.rows]
    if len(grids) > 1:
        raise InputError("the workbook has several sheets; save each frame in a file of its own")
    grid = grids[0] if grids else Grid([])
    titles, rows = _body(grid.rows)
    cells = [cell for row in rows for cell in row.cells]
    lines = np.repeat([row.line for row in rows], len(rows[0].cells)).tolist()
    values, beside = Notation(grid.delimiter, declared=data.decimal).numbers(cells, lines)
    return values.reshape(len(rows), -1), beside or _unit(titles)


def _is_pixels(cells: list[str]) -> bool:
    some = cells[:: len(cells) // 16 + 1]
    return 2 * sum(numeral(cell) is not None or (cell != "" and is_missing(cell)) for cell in some) > len(
        some
    )


def _body(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The titles, and the rectangle of pixels without its labels."""
    width = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0] if rows else 0
    kept = [i for i, row in enumerate(rows) if 2 * len(row.cells) > width and _is_pixels(row.cells)]
    if len(kept) < 2 or width < 2:
        raise InputError("it has no matrix of numbers; check that the export finished")
    body = rows[kept[0] : kept[-1] + 1]
    if _counts(body[0].cells[1:]) or _counts(body[0].cells[:-1]):
        body = body[1:]
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells and others {width}; export it again"
            )
    # Left of the pixels may stand row numbers or "Frame 1", and right of them an empty column.
    left = [row.cells[0] for row in body]
    first = int(_counts(left) or (numeral(left[0]) is None and not any(left[1:])))
    if any(cell.lower().startswith("frame") for cell in left[1:]):
        raise InputError("it holds several frames; export each to a file of its own")
    last = width - (not any(row.cells[-1] for row in body))
    return rows[: kept[0]], [Row(row.line, row.cells[first:last]) for row in body]


def _counts(cells: list[str]) -> bool:
    """Whether the cells number the rows or the columns."""
    return len(cells) > 1 and any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _unit(titles: list[Row]) -> str | None:
    """A line of units counts first, since other lines may state the air's temperature in another unit."""
    text = "\n".join(",".join(row.cells) for row in titles)
    line = _UNITS_LINE.search(text)
    if line and not _UNIT.search(line[1]):
        return line[1].strip()
    units = {known_unit(unit) for unit in _UNIT.findall(line[1] if line else text)}
    return " or ".join(sorted(filter(None, units))) or None
