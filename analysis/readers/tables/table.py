"""Tables of readings against time, in SI."""

import math
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...inputs.errors import InputError, located
from ...inputs.measurements import Array, Series
from ..files import quoted
from ..headings import Heading, find_column, known_unit, matching, parse_heading, to_si
from ..keys import PLAUSIBLE_KELVIN, Column, TableData
from . import timeline
from .grid import Grid, read_grids
from .layout import Layout, find_layout
from .lvm import is_lvm, lvm_layout
from .numerals import Notation, numeral, proven_marks

_OTHER_SCALE = re.compile(r"(?:°|\bdeg ?)[FK]\b|fahrenheit|kelvin|\bunits?\W+[FK]\b", re.IGNORECASE)
_REMARK = re.compile(
    r"(?!.*(?:°|deg|grad|rankine|count|raw|volt|ohm|[x*/]\s*\d|\d\s*[CFK]\b)).{4,}", re.IGNORECASE
)


class Table:
    """The columns of one file. Each is parsed when it is asked for, so an unused one may hold anything."""

    def __init__(self, path: Path, data: TableData, layout: Layout, notation: Notation) -> None:
        self._path, self._data, self._layout, self._notation = path, data, layout, notation
        self._times: dict[int, tuple[Array, NDArray[np.intp]]] = {}

    @property
    def headings(self) -> list[Heading]:
        return self._layout.headings

    @property
    def lines(self) -> list[int]:
        """The line of each row of data."""
        return self._layout.lines

    @property
    def skipped(self) -> list[int]:
        """Lines among and below the data that hold none."""
        return self._layout.skipped

    def series(self, column: Column, unit: str | None) -> Series:
        """A column in the SI `unit`, or with None its numbers as written."""
        index = self._find(column)
        with self._about(index):
            values, beside = self._numbers(index)
            if unit is not None:
                values = values * _conversion(self._unit(column, index, beside, unit) or unit, unit)[0]
        return self._against_time(values, index)

    def temperature(self, column: Column) -> Series:
        """A column in kelvin. One that names no unit is in °C."""
        index = self._find(column)
        with self._about(index):
            values, beside = self._numbers(index)
            unit = self._unit(column, index, beside, "K")
            assumed = unit in ("", "degC") and self._is_assumed(column, index, beside, "K")
            if assumed and (other := _OTHER_SCALE.search(self._layout.titles)):
                raise InputError(f"it has no unit, and the title mentions {other[0]!r}; set its unit")
            scale, offset = _conversion(unit or "degC", "K")
            kelvin = values * scale + offset
            self._check_plausible(kelvin, unit or "degC", stated=column.unit is not None)
        kelvin[kelvin <= 0] = math.nan  # a marker such as -999
        return self._against_time(kelvin, index)

    def written(self, index: int) -> tuple[Array, str]:
        """Every row's number as written, and the unit typed beside it, by a column's index from 0."""
        return self._notation.numbers(self._layout.column(index), self.lines)

    def written_unit(self, column: Column) -> str:
        """That of `series(column, None)`, or empty where none is stated."""
        index = self._find(column)
        return column.unit or self.written(index)[1] or self.headings[index].unit

    def has_numbers(self, index: int) -> bool:
        return any(map(numeral, self._layout.column(index)))

    def time_index(self) -> int:
        if self._data.time:
            return self._find(self._data.time)
        with located(self._path):
            return timeline.find_time(self._layout)

    def times(self, index: int = -1) -> tuple[Array, NDArray[np.intp]]:
        """The rising times of the column at `index`, and the rows that they belong to."""
        if self._data.interval:
            rows = np.arange(len(self._layout.rows))
            return rows.astype(np.float64) * self._data.interval, rows
        source = self._layout.own_times.get(index) or self.time_index()
        if source not in self._times:
            with self._about(source):
                time = self._seconds(source)
                rows = timeline.rising(time, self.lines)
            self._times[source] = time[rows], rows
        return self._times[source]

    def _find(self, column: Column) -> int:
        with located(self._path):
            return find_column(column.column, self.headings)

    def _about(self, index: int) -> AbstractContextManager[None]:
        text = self.headings[index].text
        return located(f"{self._path}: column {quoted(text) if text else index + 1}")

    def _numbers(self, index: int) -> tuple[Array, str]:
        values, beside = self.written(index)
        if np.isnan(values).all():
            raise InputError("it has no readings; check the sensor, or name another column")
        return values, beside

    def _against_time(self, values: Array, index: int) -> Series:
        time, rows = self.times(index)
        return Series(time, values[rows])

    def _seconds(self, index: int) -> Array:
        column = self._data.time or Column(column=index + 1)
        if timeline.is_stamped(self._layout, index):
            unit = known_unit(column.unit or "") or self.headings[index].unit
            return timeline.from_stamps(self._layout, index, unit, self._data.date_order)
        values, beside = self.written(index)
        unit = self._unit(column, index, beside, "s") or "s"
        assumed = self._is_assumed(column, index, beside, "s")
        return timeline.from_numbers(values, _conversion(unit, "s")[0], assumed=assumed)

    def _is_assumed(self, column: Column, index: int, beside: str, si: str) -> bool:
        """A unit in the heading that the case asks for may have been written for another file."""
        return not (column.unit or beside or _stated(self.headings[index], si))

    def _unit(self, column: Column, index: int, beside: str, si: str) -> str:
        """The unit that the file or the case states; empty if neither does."""
        heading = self.headings[index]
        asked = parse_heading(column.column if isinstance(column.column, str) else "")
        headed = _stated(heading, si)
        if beside and headed and not column.unit and _conversion(beside, si) != _conversion(headed, si):
            raise InputError(f"its cells are in {beside} and its heading in {headed}; correct one of them")
        in_file = beside or headed
        if column.unit is None:
            if not beside and self._is_doubtful(heading, in_file):
                raise InputError(f"its last letter may or may not be the unit {in_file}; set its unit")
            return in_file or _stated(asked, si)
        # Whoever spells out the whole heading has seen its unit, and may overrule it.
        overruled = heading.loose or asked.text == heading.text != "" or not _converts(in_file, si)
        if not overruled and _conversion(in_file, si) != _conversion(column.unit, si):
            raise InputError(
                f"the file says {in_file} and the case {column.unit}; remove or correct the unit"
            )
        return column.unit

    def _is_doubtful(self, heading: Heading, unit: str) -> bool:
        """Sensor F may be the sixth sensor, and TC K a thermocouple of type K."""
        if not heading.loose or unit not in ("degF", "K") or re.match("(?i)t$|.*temp", heading.name):
            return False
        return sum(other.unit == unit for other in self.headings) == 1

    def _check_plausible(self, kelvin: Array, unit: str, *, stated: bool) -> None:
        low, high = PLAUSIBLE_KELVIN
        if np.nanmax(kelvin) <= 0 or (not stated and np.median(kelvin[kelvin > 0]) < low):
            raise InputError(f"its values are too cold to be in {unit}; set its unit")
        if (kelvin > high).any():
            raise InputError(
                f"line {self.lines[int(np.argmax(kelvin > high))]}: the value is too hot to be in {unit}; "
                "set the column's unit, or list the value under missing"
            )


def read_table(data: TableData, folder: Path) -> Table:
    path = folder / data.file
    wanted = [column.column for column in _columns(data) if isinstance(column.column, str)]
    with located(path):
        grids = read_grids(path, data.encoding, [parse_heading(text).name for text in wanted])
        grid = _choose_sheet(grids, data.sheet, wanted)
        layout, declared = lvm_layout(grid) if is_lvm(grid) else (find_layout(grid), None)
    sample = layout.rows[:: len(layout.rows) // 300 + 1]
    seen = proven_marks(numeral(cell) for row in sample for cell in row.cells)
    missing, remedy = frozenset(map(str, data.missing)), "correct it, or list it under missing"
    notation = Notation(grid.delimiter, seen, data.decimal or declared, missing, remedy)
    return Table(path, data, layout, notation)


def _columns(value: object) -> Iterator[Column]:
    if isinstance(value, Column):
        yield value
    elif isinstance(value, TableData | list | tuple):
        for item in value:
            yield from _columns(item)


def _choose_sheet(grids: list[Grid], sheet: str | None, wanted: list[str]) -> Grid:
    """The sheet that is named, or else the only one with a table that has the wanted columns."""
    fitting = [grid for grid in grids if grid.sheet.casefold() == sheet.casefold()] if sheet else grids
    if len(fitting) > 1:
        fitting = [grid for grid in grids if _has_columns(grid, wanted)]
    if len(fitting) == 1:
        return fitting[0]
    if not any(grid.sheet for grid in grids):
        raise InputError("this is not a workbook; remove the key sheet")
    raise InputError(f"set sheet to one of {', '.join(quoted(grid.sheet) for grid in grids[:20])}")


def _has_columns(grid: Grid, wanted: list[str]) -> bool:
    with suppress(InputError):
        headings = find_layout(grid).headings
        return all(matching(text, headings) for text in wanted)
    return False


def _stated(heading: Heading, si: str) -> str:
    """A heading's unit, unless it is rather a remark, as in T_min or TC1 (inner wall)."""
    if _converts(heading.unit, si):
        return heading.unit
    remark = heading.loose or (si == "K" and _REMARK.fullmatch(heading.unit)) or heading.unit == "-"
    return "" if remark else heading.unit


def _converts(unit: str, si: str) -> bool:
    with suppress(InputError):
        return bool(unit and _conversion(unit, si))
    return False


def _conversion(unit: str, si: str) -> tuple[float, float]:
    try:
        return to_si(unit, si)
    except InputError as error:
        raise InputError(f'{error}; write the column as {{ column = ..., unit = "..." }}') from None
