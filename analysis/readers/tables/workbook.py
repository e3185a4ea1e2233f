"""The sheets of an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ...inputs.errors import InputError
from ..files import check_archive, decoding
from .grid import MAX_TABLE, Grid, Row, check_count, packed
from .numerals import Exact


def read_sheets(path: Path) -> list[Grid]:
    import openpyxl

    count = 0

    def rows(sheet: Any) -> Iterator[Row]:
        nonlocal count
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            check_count(number, count)
            yield Row(number, [_as_text(cell) for cell in cells])

    with decoding("xlsx workbook"), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # of styles and extensions that it leaves out
        check_archive(path, MAX_TABLE)
        if "[Content_Types].xml" not in zipfile.ZipFile(file).namelist():
            raise InputError("this is a zip archive, and no workbook; unpack it first")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            return [replace(Grid.of(packed(rows(sheet))), sheet=sheet.title) for sheet in book.worksheets]


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1900:  # a time of more than a day
        value -= datetime(1899, 12, 31)
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float() if re.fullmatch(r"[0#.,]+ ?%", cell.number_format):
            return f"{value * 100:.14e} %"
        case int() | float():
            return Exact(value)
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()
