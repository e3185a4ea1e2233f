"""Delimited text into rows. NumPy splits ordinary lines in bulk, and the `csv` module all the others."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ...inputs.errors import InputError
from .grid import CELL_END, ROW_END, SPACES, TABS, Row, is_value, packed

_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]{0,40}[)\]]| °[CF]\b)?)')
_ODD_SPACE = re.compile(r"[^\S \t\n]")
_QUOTE = ord('"')


def split(blocks: Iterable[bytes], delimiter: str) -> Iterator[bytes]:
    """Blocks of whole lines as packed rows."""
    line, blocks = 1, iter(blocks)
    for block in blocks:
        rows = _in_bulk(block, delimiter)
        if rows is None:
            rows = b"".join(packed(_one_by_one(block, blocks, delimiter, line), line))
        line += int(np.count_nonzero(np.frombuffer(rows, np.uint8) == ROW_END[0]))
        yield rows


def split_lines(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """A row that takes several lines is followed by an empty one on the last of them."""
    if delimiter == SPACES:
        for number, line in enumerate(lines, first):
            yield Row(number, [a or b for a, b in _SPACED_CELL.findall(line.lstrip("#% "))])
        return
    reader, number = csv.reader(lines, delimiter=delimiter[0], skipinitialspace=True), first
    try:
        for cells in reader:
            last = first + reader.line_num - 1
            # A quote left open swallows the rows below it.
            if last > number and any(_holds_row(c, delimiter[0]) for c in cells):
                raise csv.Error
            yield Row(number, [cell.strip() for cell in cells if cell or delimiter != TABS])
            if last > number:
                yield Row(last, [])
            number = last + 1
    except csv.Error:
        raise InputError(
            f"line {number}: a quote is never closed, or a cell is too long; correct it"
        ) from None


def _holds_row(cell: str, delimiter: str) -> bool:
    return any(delimiter in line and is_value(line.split(delimiter)[0]) for line in cell.split("\n")[1:])


def _one_by_one(block: bytes, later: Iterator[bytes], delimiter: str, first: int) -> Iterator[Row]:
    """The rows of a block, and of the `later` ones into which a quoted cell runs on."""
    last = first - 1

    def lines() -> Iterator[str]:
        nonlocal last
        for each in chain([block], later):
            last += each.count(b"\n")
            yield from io.StringIO(each.decode())

    for row in split_lines(lines(), delimiter, first):
        yield row
        if row.line == last:
            return


def _in_bulk(block: bytes, delimiter: str) -> bytes | None:
    """None where the block needs more care."""
    if not block.isascii() and _ODD_SPACE.search(block.decode()):
        return None
    if delimiter in (SPACES, TABS):
        if any(mark in block for mark in b'"([#%\xb0') or (delimiter == TABS and b" \t" in block):
            return None
        return _without_empty_cells(_with_ends(block, b" \t" if delimiter == SPACES else b"\t"))
    rows = _with_ends(block, delimiter.encode())
    return _unquoted(rows, delimiter) if _QUOTE in block else rows


def _with_ends(block: bytes, delimiters: bytes) -> bytes:
    return block.translate(bytes.maketrans(b"\n" + delimiters, ROW_END + CELL_END * len(delimiters)))


def _without_empty_cells(rows: bytes) -> bytes:
    characters = np.frombuffer(rows, np.uint8)
    after_end = np.append(True, (characters[:-1] | 1) == CELL_END[0])
    kept: bytes = characters[(characters != CELL_END[0]) | ~after_end].tobytes()
    return kept.replace(CELL_END + ROW_END, ROW_END)


def _unquoted(rows: bytes, delimiter: str) -> bytes | None:
    """None unless each pair of quotes encloses one whole cell on one line."""
    characters = np.frombuffer(rows, np.uint8).copy()
    quotes = np.flatnonzero(characters == _QUOTE)
    around = np.append(quotes[::2] - 1, quotes[1::2] + 1)
    quoted = np.repeat(np.arange(len(quotes) + 1) % 2 == 1, np.diff(quotes, prepend=0, append=len(rows)))
    inside = np.flatnonzero(quoted & ((characters | 1) == CELL_END[0]))
    if ((characters[around] | 1) != CELL_END[0]).any() or (characters[inside] == ROW_END[0]).any():
        return None
    characters[inside] = ord(delimiter)
    return characters.tobytes().replace(b'"', b"")
