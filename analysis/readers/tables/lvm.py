"""LabVIEW measurement files: segments of data, each below a header of its own."""

from dataclasses import dataclass, field

from ...inputs.errors import InputError
from ..headings import Heading, parse_heading, with_unit
from ..stamps import midnight, stamp
from .grid import Grid, Row
from .layout import Layout
from .numerals import Exact, numeral


@dataclass
class _Segment:
    header: dict[str, Row]
    rows: list[Row] = field(default_factory=list)

    def text(self, key: str, column: int = 1) -> str:
        return self.header[key].cell(column) if key in self.header else ""

    def number(self, key: str, column: int = 1) -> float:
        written = numeral(self.text(key, column))
        if written is None:
            raise InputError(f"the header above line {self.rows[0].line} lacks {key}; export it again")
        return float(written.digits)

    @property
    def started(self) -> float:
        day, clock = stamp(self.text("Date")), stamp(self.text("Time"))
        return ((day and day.date and midnight(day.date, True)) or 0.0) + ((clock and clock.clock) or 0.0)


def is_lvm(grid: Grid) -> bool:
    return bool(grid.rows) and grid.rows[0].cells[0] == "LabVIEW Measurement"


def lvm_layout(grid: Grid) -> tuple[Layout, str | None]:
    """The table, and the decimal mark that the file declares."""
    segments = _segments(grid.rows)
    if not segments or "X_Value" not in segments[0].header:
        raise InputError("it has no data below an X_Value heading; check that the export finished")
    first = segments[0]
    names = first.header["X_Value"].cells
    own_times = {index + 1: index for index, name in enumerate(names) if name == "X_Value"}
    for segment in segments:
        if segment.header["X_Value"].cells != names:
            raise InputError(f"line {segment.rows[0].line}: the channels change here; keep one set in a file")
        if first.text("X_Columns") != "Multi":
            _check_one_rate(segment, names)
        if first.text("X_Columns") == "No":
            _fill_times(segment, first)
    headings = [_heading(name, first.text("Y_Unit_Label", index)) for index, name in enumerate(names)]
    rows = [row for segment in segments for row in segment.rows]
    decimal = first.text("Decimal_Separator")
    return Layout(headings, rows, own_times=own_times), decimal if decimal in (".", ",") else None


def _segments(rows: list[Row]) -> list[_Segment]:
    segments: list[_Segment] = []
    header: dict[str, Row] = {}
    special, fresh = False, True
    for row in rows:
        key = row.cells[0]
        if key.endswith("_Special***"):
            special = key.startswith("***Start")
        elif special:
            continue
        elif key and numeral(key) is None:
            header[key], fresh = row, True
        else:
            if fresh:
                segments.append(_Segment(dict(header)))
            segments[-1].rows.append(row)
            fresh = False
    return segments


def _check_one_rate(segment: _Segment, names: list[str]) -> None:
    channels = [index for index in range(1, len(names)) if segment.text("Samples", index) not in ("", "0")]
    if len({segment.text("Delta_X", index) for index in channels}) > 1:
        raise InputError("its channels have different rates; save it with one X column for each channel")


def _fill_times(segment: _Segment, first: _Segment) -> None:
    if segment.number("Samples") == 1 and len(segment.rows) > 1:
        return  # single readings logged in a loop, whose Delta_X is a dummy
    origin, step = segment.number("X0"), segment.number("Delta_X")
    if origin == first.number("X0"):
        origin += segment.started - first.started
    for count, row in enumerate(segment.rows):
        row.cells[0] = Exact(origin + count * step)


def _heading(name: str, label: str) -> Heading:
    return Heading(name, name, "s") if name == "X_Value" else with_unit(parse_heading(name), label)
