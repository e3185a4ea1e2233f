"""Tables of readings against time, in SI."""

import math
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError, located
from ...inputs.measurements import Array, Series
from ..assumptions import report
from ..files import listed, quoted
from ..headings import Heading, find_column, known_unit
from ..keys import PLAUSIBLE_KELVIN, Column, TableData
from . import timeline
from .cells import Indices
from .column_units import Units, conversion
from .layout import Layout
from .notation import Notation
from .numerals import numeral
from .stamped import first_stamp, from_stamps
from .time_column import find_time, fraction_columns


class Table:
    """The columns of one file. Each is parsed when it is asked for, so an unused one may hold anything."""

    def __init__(self, path: Path, data: TableData, layout: Layout, notation: Notation) -> None:
        self._path, self._data, self._layout, self._notation = path, data, layout, notation
        self._units = Units(layout)
        self._times: dict[int, tuple[Array, Indices]] = {}
        self._parsed: dict[int, tuple[Array, str]] = {}

    @property
    def headings(self) -> list[Heading]:
        return self._layout.headings

    @property
    def lines(self) -> Indices:
        """The line of each row of data."""
        return self._layout.rows.lines

    def series(self, column: Column, unit: str | None) -> Series:
        """A column in the SI `unit`, or with None its numbers as written."""
        index = self._find(column)
        with self._about(index):
            values, typed = self._numbers(index)
            if unit is not None:
                stated = self._units.of(column, index, typed, unit)
                values = values * conversion(stated or self._assumed(column, index, unit), unit)[0]
        return self._against_time(values, index)

    def temperature(self, column: Column) -> Series:
        """A column in kelvin. One that names no unit is in °C."""
        index = self._find(column)
        with self._about(index):
            values, typed = self._numbers(index)
            unit = self._units.of(column, index, typed, "K") or self._assumed(column, index, "K")
            scale, offset = conversion(unit, "K")
            kelvin = values * scale + offset
            self._check_plausible(kelvin, unit, stated=column.unit is not None)
        if (markers := kelvin <= 0).any():  # such as -999
            kelvin[markers] = math.nan
            where = listed(self.lines[markers])
            report(self._path, f"{self._name(index)} is below absolute zero, so missing, on lines {where}")
        return self._against_time(kelvin, index)

    def written(self, index: int) -> tuple[Array, str]:
        """Every row's number as written, and the unit typed beside it, by a column's index from 0."""
        if index in self._layout.numbers:
            return self._notation.without_markers(self._layout.numbers[index]), ""
        if index not in self._parsed:
            self._parsed[index] = self._notation.numbers(self._layout.rows.column(index))
        return self._parsed[index]

    def written_unit(self, column: Column) -> str:
        """That of `series(column, None)`, or empty where none is stated."""
        index = self._find(column)
        with self._about(index):
            beside = column.unit or self.written(index)[1] or self._units.beside(index)
        return beside or self.headings[index].unit

    def general_unit(self) -> str:
        """The unit of temperature that the file states for all columns without their own, if any."""
        return self._units.general("K")

    def has_numbers(self, index: int) -> bool:
        return any(numeral(group.shape) for group in self._layout.rows.spread(5000).column(index).groups())

    @cached_property
    def time_index(self) -> int | None:
        """None where the times stand in no column."""
        if self._data.time:
            return self._find(self._data.time)
        with located(self._path):
            return None if self._data.interval or self._layout.clocks else find_time(self._layout)

    def times(self, index: int = -1) -> tuple[Array, Indices]:
        """The rising times of the column at `index`, and the rows that they belong to."""
        if self._data.interval:
            rows = np.arange(len(self.lines))
            return rows.astype(np.float64) * self._data.interval, rows
        source = self._layout.own_times.get(index) or self.time_index
        if source is None:
            clocks = self._layout.clocks
            if (clock := clocks.get(index if index >= 0 else min(clocks))) is None:
                raise InputError(f"{self._path}: {self._name(index)} has no times; give the rows' interval")
            rows = np.flatnonzero(np.isfinite(clock))
            return clock[rows], rows
        if source not in self._times:
            with self._about(source):
                time = self._seconds(source)
                rows = timeline.rising(time, self.lines)
            self._times[source] = time[rows], rows
            self._report_times(*self._times[source])
        return self._times[source]

    def _find(self, column: Column) -> int:
        with located(self._path):
            return find_column(column.column, self.headings)

    def _name(self, index: int) -> str:
        text = self.headings[index].text
        return f"column {quoted(text) if text else index + 1}"

    def _about(self, index: int) -> AbstractContextManager[None]:
        return located(f"{self._path}: {self._name(index)}")

    def _numbers(self, index: int) -> tuple[Array, str]:
        values, typed = self.written(index)
        if np.isnan(values).all():
            raise InputError("it has no readings; check the sensor, or name another column")
        return values, typed

    def _assumed(self, column: Column, index: int, si: str) -> str:
        """The unit of a column for which the file states none."""
        if expected := self._units.expected(column, si):
            return expected
        taken = {"K": "°C", "s": "seconds"}.get(si, si)
        report(
            self._path, f"{self._name(index)} has no unit, so it is taken as {taken}; set its unit to be sure"
        )
        return "degC" if si == "K" else si

    def _against_time(self, values: Array, index: int) -> Series:
        time, rows = self.times(index)
        return Series(time, values[rows])

    def _seconds(self, index: int) -> Array:
        column = self._data.time or Column(column=index + 1)
        if first_stamp(self._layout, index):
            unit = known_unit(column.unit or "") or self.headings[index].unit
            time, order = from_stamps(self._layout, index, unit, self._data.date_order, self._fraction(index))
            if order:
                report(self._path, f'the dates are taken in the order "{order}"; set date_order to be sure')
            return time
        values, typed = self.written(index)
        # Days and Unix time turn up under any heading.
        doubted = known_unit(column.unit or "") == "d" or bool((values[:20] > timeline.EPOCH_COUNT).any())
        unit = self._units.of(column, index, typed, "s", doubted=doubted)
        source = "case" if column.unit else "file" if unit else "none"
        scale = conversion(unit or self._assumed(column, index, "s"), "s")[0]
        time = timeline.from_numbers(values, scale, source=source)
        return time + self._fraction(index) if scale == 1 else time

    def _fraction(self, time_index: int) -> Array | float:
        """The part of a second that some loggers keep in a column of its own."""
        columns = fraction_columns(self._layout)
        if any("." in cell[-7:-1] and ":" in cell for cell in self._layout.first_cells(time_index)):
            return 0.0
        for index in sorted(columns.keys() - {time_index}, key=lambda index: abs(index - time_index)):
            with suppress(InputError):
                seconds = np.nan_to_num(self.written(index)[0]) * columns[index]
                if 0 <= seconds.min() < seconds.max() < 1:
                    report(self._path, f"{self._name(index)} is added to the time", "harmless")
                    return seconds
        return 0.0

    def _report_times(self, time: Array, rows: Indices) -> None:
        if len(rows) < len(self.lines) and len(self._layout.own_times) < 2:
            where = listed(np.delete(self.lines, rows))
            report(self._path, f"these lines have no time of their own, and are skipped: {where}", "left out")
        if after := timeline.leap(time):
            step = time[after] - time[after - 1]
            report(
                self._path,
                f"line {self.lines[rows[after]]}: the time leaps by {step:g} s, which is taken as true",
            )

    def _check_plausible(self, kelvin: Array, unit: str, *, stated: bool) -> None:
        low, high = PLAUSIBLE_KELVIN
        positive = np.count_nonzero(kelvin > 0)
        if not positive or (not stated and 2 * np.count_nonzero(kelvin >= low) < positive):
            raise InputError(f"its values are too cold to be in {unit}; set its unit")
        if (kelvin > high).any():
            raise InputError(
                f"line {self.lines[int(np.argmax(kelvin > high))]}: the value is too hot to be in {unit}; "
                "set the column's unit, or list the value under missing"
            )
