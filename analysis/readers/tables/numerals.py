"""A cell as a number: decimal commas, grouped thousands, a unit beside the value, or a missing value."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MISSING = re.compile(
    r"[-–—?*#\s]*|\+{2,}|#(?:N/?[A-Z]|[^\s]+[!?])|n[/.]?a\.?|null|none|open|burn ?out|err(?:or)?"
    r"|[-+]? *(?:nan|inf(?:inity)?|∞|ol|ovld|ovf|(?:over|under) ?(?:load|flow|range)?)",
    re.IGNORECASE,
)
_NUMERAL = re.compile(
    r"(?:([-+]) *)?([.,]?\d(?:[\d.,' ]{0,400}\d)?\.?)([eE][-+]?\d+)?"
    r"\s*([^\W\d_]\D{0,15}|[°%]\D{0,8}|[*?\ufffd]+ ?[CFK])?"
)
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_UNGROUPED = re.compile(r"(\d*)(?:([.,])(\d*))?")
OTHER_MARK = {".": ",", ",": "."}


class Exact(str):
    """A number that a workbook stored as a number, so that its point is beyond doubt."""


class Numeral(NamedTuple):
    digits: str
    """As Python writes it. Where the mark is `doubtful`, it is taken for the decimal mark."""
    mark: str
    """The decimal mark that it shows, or implies by its grouping."""
    doubtful: bool
    """Like 1,234, whose mark might group thousands."""
    grouped: bool
    unit: str


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def numeral(cell: str) -> Numeral | None:
    return Numeral(cell, "", False, False, "") if isinstance(cell, Exact) else _numeral(cell)


@lru_cache(maxsize=4096)
def _numeral(cell: str) -> Numeral | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-").replace("’", "'")
    match = _NUMERAL.fullmatch(cell)
    if match is None:
        return None
    sign, body, exponent, unit = match.groups("")
    grouped = None if exponent else _GROUPED.fullmatch(body)
    if ungrouped := _UNGROUPED.fullmatch(body):
        whole, mark, fraction = ungrouped.groups("")
        digits = f"{sign}{whole}{'.' if mark else ''}{fraction}{exponent}"
        return Numeral(digits, mark, grouped is not None, False, unit)
    if grouped is None:
        return None
    whole, separator, mark, fraction = grouped.groups("")
    digits = f"{sign}{whole.replace(separator, '')}{'.' if mark else ''}{fraction}"
    return Numeral(digits, mark or OTHER_MARK.get(separator, ""), False, True, unit)
