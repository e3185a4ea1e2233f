"""Tables of readings against time."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..measurements import Array, Series
from ..settings import suggest
from ..units import conversion
from .keys import Column, TableData


class Table:
    def __init__(self, path: Path, data: TableData) -> None:
        self._path = path
        lines = path.read_text("utf-8").splitlines()
        headed = not lines[0][0].isdigit()
        self._headings = [cell.strip() for cell in lines[0].split(",")] if headed else []
        self._values = np.loadtxt(lines[headed:], delimiter=",", ndmin=2)
        self._time = self._read(data.time or Column(column=1), "s", "s")

    def series(self, column: Column, unit: str | None) -> Series:
        """A column in the SI `unit`, or with None its numbers as written."""
        return Series(self._time, self._read(column, unit, unit))

    def temperature(self, column: Column) -> Series:
        """A column in kelvin."""
        return Series(self._time, self._read(column, "K", "degC"))

    def _read(self, column: Column, si: str | None, default: str | None) -> Array:
        if isinstance(column.column, int):
            index = column.column - 1
        elif column.column in self._headings:
            index = self._headings.index(column.column)
        else:
            remedy = suggest(column.column, self._headings)
            raise InputError(f"{self._path}: no column {column.column!r}; {remedy}")
        if si is None:
            return self._values[:, index]
        named = re.search(r"\((.*)\)", self._headings[index]) if self._headings else None
        unit = column.unit or (named[1] if named else default or si)
        scale, offset = conversion(unit, si, absolute=default == "degC")
        return self._values[:, index] * scale + offset


def read_table(data: TableData, folder: Path) -> Table:
    return Table(folder / data.file, data)
