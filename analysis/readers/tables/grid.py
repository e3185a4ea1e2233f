"""Rows of text cells, from delimited text or from the sheets of a workbook."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...inputs.errors import InputError
from ..files import MEGABYTE, check_archive, decoding, read_bytes
from ..stamps import stamp
from ..text import decode
from .numerals import Exact, numeral

MAX_TABLE = 100 * MEGABYTE
MAX_CELLS = 10_000_000
MAX_ROWS = 2_000_000
_MAX_LINE = 1_000_000
SPACES = " "
_CONTROLS = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f\u200b]")  # loggers send printer controls
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]{0,40}[)\]]| °[CF]\b)?)')


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and never all empty."""

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    delimiter: str = ""
    """Empty for a workbook."""
    sheet: str = ""


def is_value(cell: str) -> bool:
    return numeral(cell) is not None or stamp(cell) is not None


def read_grids(path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook. The content tells which it is."""
    raw = read_bytes(path, MAX_TABLE)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel workbook; save it as plain .xlsx or as CSV")
    if raw.startswith(b"PK\x03\x04"):
        with decoding("xlsx workbook"):
            check_archive(path, MAX_TABLE)
            return _sheets(raw)
    return [split_text(decode(raw, encoding, expected))]


def split_text(text: str) -> Grid:
    text = _CONTROLS.sub("", text)
    _check_count(text.count("\n"), 0)
    if max(map(len, text.split("\n"))) > _MAX_LINE:
        raise InputError(f"a line has at most {_MAX_LINE:,} characters; check that this is a table")
    if declared := re.match(r'"?(?:sep=|LabVIEW Measurement(?=.*\n))([,;\t|]?)', text):
        delimiter = declared[1] or ("," if "\nSeparator,Comma" in text[:2000] else "\t")
    else:
        delimiter = _delimiter(text)
    _check_count(0, len(text) // 8 if delimiter == SPACES else text.count(delimiter))
    rows = [row for row in _split(text, delimiter) if any(row.cells) and not row.cells[0].startswith("sep=")]
    return Grid(rows, delimiter)


def _check_count(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
        raise InputError(f"a table has at most {limit}; keep only the part that is needed")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        for number, line in enumerate(text.split("\n"), 1):
            yield Row(number, [a or b for a, b in _SPACED_CELL.findall(line.lstrip("#% "))])
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quote left open swallows the rows below it.
            if reader.line_num > number and any(_holds_row(c, delimiter) for c in cells):
                raise csv.Error
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {number}: a quote is never closed, or a cell is too long; correct it"
        ) from None


def _holds_row(cell: str, delimiter: str) -> bool:
    return any(delimiter in line and is_value(line.split(delimiter)[0]) for line in cell.split("\n")[1:])


def _delimiter(text: str) -> str:
    """The one that sets most values apart, in lines from the middle and the end of the text."""
    middle = text.rfind("\n", 0, len(text) // 2) + 1
    lines = [*text[middle : middle + 20000].split("\n")[:15], *text[-20000:].split("\n")[-15:]]
    lines = [line[:500].replace('"', '""', line[:500].count('"') % 2) for line in lines]

    def score(delimiter: str) -> tuple[int, int]:
        split = [next(_split(line, delimiter), Row(0, [])).cells for line in lines]
        cells = [cell for row in split if len(row) > 1 for cell in row if cell]
        values = sum(map(is_value, cells))
        return (
            (2 * values - len(cells), 0) if delimiter == SPACES else (values, sum(len(r) > 1 for r in split))
        )

    best = max("\t;|,", key=score)
    spaced = (best == "," or score(best)[0] == 0) and score(SPACES)[0] > score(best)[0]
    return SPACES if spaced else best


def _sheets(raw: bytes) -> list[Grid]:
    import openpyxl

    grids, count = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it leaves out
        with closing(openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = []
                for number, cells in enumerate(islice(sheet.iter_rows(), MAX_ROWS + 1), 1):
                    count += len(cells)
                    _check_count(number, count)
                    rows.append(Row(number, [_as_text(cell) for cell in cells]))
                grids.append(Grid([row for row in rows if any(row.cells)], sheet=sheet.title))
    return grids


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
