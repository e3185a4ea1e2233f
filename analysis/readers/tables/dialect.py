"""How a text sets its cells apart."""

import re
from dataclasses import replace

from ...inputs.errors import InputError
from ..text import blocks, with_plain_ends, without
from . import serial_monitor
from .delimited import split, split_lines
from .grid import SPACES, TABS, Grid, Row, is_value, packed

_MAX_LINE = 1_000_000
_CONTROLS = bytes([*range(1, 9), 11, 12, *range(14, 32)])  # loggers send printer controls
_DECLARED = re.compile(rb'\s*"?(?:sep=|LabVIEW Measurement(?=.*\n))([,;\t|]?)')
_SAMPLED = 20000


def split_text(text: bytes) -> Grid:
    """From UTF-8. It is cleaned a block at a time, since each copy of a long text takes a while."""
    if b"\n" not in text[:_SAMPLED]:
        text = with_plain_ends(text)
    _check_lines(text)
    grid = _split(text)
    if len(grid) and grid.row(0).cells[0].startswith("sep="):
        grid = grid[1:]
    is_open = len(grid) and _cleaned(text[-_SAMPLED:]).rpartition(b"\n")[2].strip()
    return replace(grid, open_line=int(grid.lines[-1])) if is_open else grid


def _cleaned(text: bytes) -> bytes:
    if any(control in text for control in _CONTROLS):
        text = text.translate(None, _CONTROLS)
    return with_plain_ends(without(text, "\u200b"))


def _split(text: bytes) -> Grid:
    sample, start = _sample(text), _cleaned(text[:_SAMPLED])
    pieces = (block if block.endswith(b"\n") else block + b"\n" for block in map(_cleaned, blocks(text)))
    bare = [serial_monitor.without_clock(line) for line in sample]
    if declared := _DECLARED.match(start):
        delimiter = declared[1].decode() or ("," if b"\nSeparator,Comma" in start else "\t")
    else:
        delimiter = _delimiter(bare)
    if labels := serial_monitor.find_labels(sample, spaced=delimiter == SPACES):
        labels.sort(key=lambda label: start.find(label.encode()))
        return replace(Grid.of(packed(serial_monitor.labelled_rows(pieces, labels), 0), 0), delimiter=",")
    if bare != sample:
        delimiter = delimiter if any(delimiter in line for line in bare) else SPACES
        pieces = (serial_monitor.with_clock_column(piece, delimiter) for piece in pieces)
    elif delimiter == "\t" and not declared and _aligns_with_tabs(text):
        delimiter = TABS
    return replace(Grid.of(split(pieces, delimiter)), delimiter=delimiter)


def _check_lines(text: bytes) -> None:
    start = 0
    while len(text) - start > _MAX_LINE:
        start = text.rfind(b"\n", start, start + _MAX_LINE + 1) + 1
        if not start:
            raise InputError(f"a line has at most {_MAX_LINE:,} characters; check that this is a table")


def _lines(text: bytes, start: int) -> list[bytes]:
    return _cleaned(text[start : start + _SAMPLED]).split(b"\n")


def _sample(text: bytes) -> list[str]:
    """Lines from the middle and the end."""
    middle = text.rfind(b"\n", 0, len(text) // 2) + 1
    lines = [*_lines(text, middle)[:15], *_lines(text, max(0, len(text) - _SAMPLED))[-16:]]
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
    parts = [_lines(text, start) for start in range(0, len(text), step)]
    lines = [parts[0][0], *(line for part in parts for line in part[1:-1])]
    if not any(b"\t\t" in line for line in lines):
        return False
    rows = [row for line in lines if sum(map(bool, row := _cells(line.decode(errors="ignore"), "\t"))) > 1]
    data = [index for index, row in enumerate(rows) if is_value(next(filter(None, row)))]
    if not data:
        return False
    # The first rows may be settings, and the last may be cut short.
    start = max((i for i in range(data[len(data) // 2]) if not any(map(is_value, rows[i]))), default=0)
    rows = [rows[start], *(rows[index] for index in data[:-1] if index > start)]
    places = {tuple(index for index, cell in enumerate(row) if cell) for row in rows}
    return len({len(filled) for filled in places}) == 1 < min(len(places), len(set(map(len, rows))))
