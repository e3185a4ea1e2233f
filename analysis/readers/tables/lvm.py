"""LabVIEW measurement files: segments of data, each below a header of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..dates import midnight
from ..headings import Heading, parse_heading, with_unit
from ..stamps import stamp
from .cells import Indices
from .grid import Grid, Row
from .layout import Layout
from .numerals import numeral
from .row_kinds import ends_cut


@dataclass
class _Segment:
    header: dict[str, Row]
    rows: Indices
    line: int

    def text(self, key: str, column: int = 1) -> str:
        return self.header[key].cell(column) if key in self.header else ""

    def number(self, key: str, column: int = 1) -> float:
        written = numeral(self.text(key, column))
        if written is None:
            raise InputError(f"the header above line {self.line} lacks {key}; export it again")
        return float(written.digits)

    @property
    def started(self) -> float:
        day, clock = stamp(self.text("Date")), stamp(self.text("Time"))
        return ((day and day.date and midnight(day.date, "dmy")) or 0.0) + ((clock and clock.clock) or 0.0)


def is_lvm(grid: Grid) -> bool:
    return len(grid) > 0 and grid.row(0).cells[0] == "LabVIEW Measurement"


def lvm_layout(grid: Grid) -> tuple[Layout, str | None]:
    """The table, and the decimal mark that the file declares."""
    segments = list(_segments(grid))
    if not segments or "X_Value" not in segments[0].header:
        raise InputError("it has no data below an X_Value heading; check that the export finished")
    first = segments[0]
    names = first.header["X_Value"].cells
    own_times = {index + 1: index for index, name in enumerate(names) if name == "X_Value"}
    for segment in segments:
        if segment.header["X_Value"].cells != names:
            raise InputError(f"line {segment.line}: the channels change here; keep one set in a file")
        if first.text("X_Columns") != "Multi":
            _check_one_rate(segment, names)
    headings = [_heading(name, first.text("Y_Unit_Label", index)) for index, name in enumerate(names)]
    rows = grid[np.concatenate([segment.rows for segment in segments])]
    numbers = (
        {0: np.concatenate([_times(s, first) for s in segments])} if first.text("X_Columns") == "No" else {}
    )
    layout = Layout(headings, rows, own_times=own_times, numbers=numbers)
    if rows.lines[-1] == grid.open_line and ends_cut(rows):
        numbers = {index: values[:-1] for index, values in numbers.items()}
        layout = replace(layout, rows=rows[:-1], numbers=numbers, cut=grid.open_line)
    decimal = first.text("Decimal_Separator")
    return layout, decimal if decimal in (".", ",") else None


def _segments(grid: Grid) -> Iterator[_Segment]:
    keyed = np.flatnonzero(grid.column(0).where(lambda group: bool(group.shape) and not numeral(group.shape)))
    header: dict[str, Row] = {}
    special = False
    for index, following in pairwise([*keyed, len(grid)]):
        row = grid.row(index)
        if row.cells[0].endswith("_Special***"):
            special = row.cells[0].startswith("***Start")
        elif not special:
            header[row.cells[0]] = row
        if not special and following > index + 1:
            yield _Segment(dict(header), np.arange(index + 1, following), int(grid.lines[index + 1]))


def _check_one_rate(segment: _Segment, names: list[str]) -> None:
    channels = [index for index in range(1, len(names)) if segment.text("Samples", index) not in ("", "0")]
    if len({segment.text("Delta_X", index) for index in channels}) > 1:
        raise InputError("its channels have different rates; save it with one X column for each channel")


def _times(segment: _Segment, first: _Segment) -> Array:
    count = len(segment.rows)
    if segment.number("Samples") == 1 and count > 1:
        return np.full(count, np.nan)  # single readings logged in a loop, whose Delta_X is a dummy
    origin, step = segment.number("X0"), segment.number("Delta_X")
    if origin == first.number("X0"):
        origin += segment.started - first.started
    return origin + np.arange(count, dtype=np.float64) * step


def _heading(name: str, label: str) -> Heading:
    return Heading(name, name, "s") if name == "X_Value" else with_unit(parse_heading(name), label)
