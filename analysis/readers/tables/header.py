"""A heading for each column, from rows of names, units and statistics."""

import re
from dataclasses import replace

from ..headings import Heading, known_unit, parse_heading, with_unit
from .grid import Row, is_value
from .numerals import is_missing

_STATISTIC = re.compile(r"(?i)avg|average|mean|min|max|smp|sample|tot(?:al)?|std|wvc|tm[xn]|inst|")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|TS|RN|[mkh]?(?:Pa|bar|Hz)|psi|rpm|ohms?|\w{1,3}/[\w^]{1,4}")
_SURE_UNITS = ("degC", "degF")


def read_header(header: list[Row], first: Row, width: int) -> list[Heading]:
    """Without a header, a label such as "temp:" in the `first` row of data names the column after it."""
    if not header:
        labels = ["", *(cell[:-1] if cell.endswith((":", "=")) else "" for cell in first.cells)]
        return [_heading(index, [Row(0, labels)], []) for index in range(width)]
    statistics = [row for row in header[1:] if all(map(_STATISTIC.fullmatch, row.cells))]
    header = [row for row in header if row not in statistics]
    units = [row for row in header if is_units(row) or (row is not header[0] and _has_scale(row))]
    if len(header) == 1 and any(cell.casefold() in ("time", "zeit") for cell in header[0].cells):
        units = []
    names = [row for row in header if row not in units] or units
    if units and names is not units and names[0].line < units[0].line and _repeats(names[-1]):
        names = [names[-1], *names[:-1]]  # below the units, it tells how each column was measured
    return [_heading(index, [*statistics, *names], units) for index in range(width)]


def is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_missing(cell)]
    units = [cell for cell in cells if known_unit(cell) or _OTHER_UNIT.fullmatch(cell)]
    lettered = {cell.upper() for cell in cells} >= {"A", "B"}
    return 2 * len(units) >= len(cells) and not lettered and not any(map(is_value, cells))


def _has_scale(row: Row) -> bool:
    """A cell that is "°C" and no more marks a row of units, whatever the others hold."""
    scales = [cell for cell in row.cells if len(cell) > 1 and known_unit(cell) in _SURE_UNITS]
    return bool(scales) and not any(map(is_value, row.cells))


def _repeats(row: Row) -> bool:
    cells = list(filter(None, row.cells))
    return len(set(cells)) < len(cells)


def _heading(index: int, names: list[Row], units: list[Row]) -> Heading:
    cells = [cell.lstrip("#% ") or cell for row in names if (cell := row.cell(index))]
    if not cells:
        return Heading()
    parsed = [parse_heading(cell) for cell in cells]
    stated = [cell for row in units if not is_missing(cell := row.cell(index))]
    aliases = (*(text for h in parsed[:-1] for text in (h.text, h.name)), *stated)
    heading = replace(parsed[-1], aliases=aliases)
    # Above a counter or the time, a row of units may hold a second name.
    stated = [unit for unit in stated if not re.match(r"(?i)unit|einheit|(?:TS|RN|no\.?|time|zeit)$", unit)]
    # A row with numbers, like "Interval (ms), 500", is a setting and says nothing of the column below.
    above = [parse_heading(row.cell(index)) for row in names[:-1] if not any(map(is_value, row.cells))]
    stated += [h.unit for h in above if known_unit(h.unit) and not h.loose]
    return with_unit(heading, stated[0]) if stated else heading
