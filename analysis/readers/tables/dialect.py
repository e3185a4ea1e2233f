"""How a text sets its cells apart."""

import re
from dataclasses import replace

from ...inputs.errors import InputError
from ..text import blocks
from . import serial_monitor
from .delimited import split, split_lines
from .grid import SPACES, TABS, Grid, Row, is_value, packed

_MAX_LINE = 1_000_000
_CONTROLS = bytes([*range(1, 9), 11, 12, *range(14, 32)])  # loggers send printer controls
_DECLARED = re.compile(rb'\s*"?(?:sep=|LabVIEW Measurement(?=.*\n))([,;\t|]?)')
_SAMPLED = 20000


def split_text(text: bytes) -> Grid:
    """From UTF-8 with plain line ends."""
    if any(control in block for block in blocks(text) for control in _CONTROLS):
        text = text.translate(None, _CONTROLS)
    if not text.isascii():
        text = text.replace("\u200b".encode(), b"")
    _check_lines(text)
    open_line = 0 if text.endswith(b"\n") else text.count(b"\n") + 1
    grid = _split(text + b"\n" if open_line else text)
    if len(grid) and grid.row(0).cells[0].startswith("sep="):
        grid = grid[1:]
    return replace(grid, open_line=open_line)


def _split(text: bytes) -> Grid:
    sample, pieces = _sample(text), blocks(text)
    bare = [serial_monitor.without_clock(line) for line in sample]
    if declared := _DECLARED.match(text):
        delimiter = declared[1].decode() or ("," if b"\nSeparator,Comma" in text[:2000] else "\t")
    else:
        delimiter = _delimiter(bare)
    if labels := serial_monitor.find_labels(sample, spaced=delimiter == SPACES):
        labels.sort(key=lambda label: text.find(label.encode(), 0, _SAMPLED))
        return replace(Grid.of(packed(serial_monitor.labelled_rows(pieces, labels), 0), 0), delimiter=",")
    if bare != sample:
        delimiter = delimiter if any(delimiter in line for line in bare) else SPACES
        pieces = (serial_monitor.with_clock_column(piece, delimiter) for piece in pieces)
    elif delimiter == "\t" and not declared and b"\t\t" in text and _aligns_with_tabs(text):
        delimiter = TABS
    return replace(Grid.of(split(pieces, delimiter)), delimiter=delimiter)


def _check_lines(text: bytes) -> None:
    start = 0
    while len(text) - start > _MAX_LINE:
        start = text.rfind(b"\n", start, start + _MAX_LINE + 1) + 1
        if not start:
            raise InputError(f"a line has at most {_MAX_LINE:,} characters; check that this is a table")


def _sample(text: bytes) -> list[str]:
    """Lines from the middle and the end."""
    middle = text.rfind(b"\n", 0, len(text) // 2) + 1
    lines = [*text[middle : middle + _SAMPLED].split(b"\n")[:15], *text[-_SAMPLED:].split(b"\n")[-16:]]
    return [line[:500].decode(errors="ignore") for line in lines if line]


def _cells(line: str, delimiter: str) -> list[str]:
    closed = line.replace('"', '""', line.count('"') % 2)
    return next(split_lines([closed], delimiter), Row(0, [])).cells


def _delimiter(lines: list[str]) -> str:
    """The one that sets most values apart."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for line in lines if len(row := _cells(line, delimiter)) > 1]
        cells = [cell for row in rows for cell in row if cell]
        values = sum(map(is_value, cells))
        return (2 * values - len(cells), 0) if delimiter == SPACES else (values, len(rows))

    best = max("\t;|,", key=score)
    spaced = (best == "," or score(best)[0] == 0) and score(SPACES)[0] > score(best)[0]
    return SPACES if spaced else best


def _aligns_with_tabs(text: bytes) -> bool:
    """Whether the headings and the rows have equally many cells, and differ in the tabs between them."""
    step = max(_SAMPLED, len(text) // 10)
    parts = [text[start : start + _SAMPLED].split(b"\n") for start in range(0, len(text), step)]
    lines = [parts[0][0], *(line for part in parts for line in part[1:-1])]
    rows = [row for line in lines if sum(map(bool, row := _cells(line.decode(), "\t"))) > 1]
    data = [index for index, row in enumerate(rows) if is_value(next(filter(None, row)))]
    if not data:
        return False
    # The first rows may be settings, and the last may be cut short.
    start = max((i for i in range(data[len(data) // 2]) if not any(map(is_value, rows[i]))), default=0)
    rows = [rows[start], *(rows[index] for index in data[:-1] if index > start)]
    places = {tuple(index for index, cell in enumerate(row) if cell) for row in rows}
    return len({len(filled) for filled in places}) == 1 < min(len(places), len(set(map(len, rows))))
