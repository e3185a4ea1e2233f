"""Cells into numbers: decimal commas, grouped thousands, units beside values, and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..files import quoted

_OVERLOAD = 9e37  # SCPI instruments write 9.9E+37, and 9.91E+37 for "not a number"
_MISSING = re.compile(
    r"[-–—?*#\s]*|#(?:N/?[A-Z]|[^\s]+[!?])|[-+]?(?:nan|inf(?:inity)?|∞|ol|ovld|over(?:load|flow|range)?)"
    r"|n[/.]?a\.?|null|none|open|burnout|err(?:or)?",
    re.IGNORECASE,
)
_NUMERAL = re.compile(
    r"([-+]?)([.,]?\d(?:[\d.,' ]{0,400}\d)?\.?)([eE][-+]?\d+)?\s*([^\W\d_]\D{0,15}|[°%]\D{0,8})?"
)
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_UNGROUPED = re.compile(r"(\d*)(?:([.,])(\d*))?")
_OTHER = {".": ",", ",": "."}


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
    return Numeral(digits, mark or _OTHER.get(separator, ""), False, True, unit)


def proven_marks(numerals: Iterable[Numeral | None]) -> frozenset[str]:
    return frozenset(n.mark for n in numerals if n and n.mark and not n.doubtful)


@dataclass(frozen=True)
class Notation:
    """What is known of how one file writes its numbers."""

    delimiter: str = ""
    seen: frozenset[str] = frozenset()
    """The decimal marks that the file shows beyond doubt."""
    declared: str | None = None
    missing: frozenset[str] = frozenset()
    """Further words and numbers that stand for no value."""
    remedy: str = "correct it"
    """For a cell that is not a number."""

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> tuple[Array, str]:
        """The values of one column, NaN where missing, and the unit typed beside them."""
        values, unit = self._plain(cells), ""
        if values is None:
            values, unit = self._careful(cells, lines)
        markers = [float(n.digits) for n in map(numeral, self.missing) if n]
        values[(np.abs(values) >= _OVERLOAD) | np.isin(values, markers)] = math.nan
        return values, unit

    def settled(
        self, numerals: Sequence[Numeral | None], cells: Sequence[str], lines: Sequence[int]
    ) -> list[str]:
        """The digits of each numeral of one column, with doubtful marks resolved. No numeral gives "nan"."""
        decimal: dict[str, bool] = {}
        digits = []
        for n, cell, line in zip(numerals, cells, lines, strict=True):
            if n and n.doubtful and n.mark not in decimal:
                meaning = self._is_decimal(n.mark, [n for n in numerals if n])
                if meaning is None:
                    raise InputError(
                        f"line {line}: {quoted(cell)} may mean {n.digits} or {n.digits.replace('.', '')}; "
                        'name the decimal mark with decimal = "," or decimal = "."'
                    )
                decimal[n.mark] = meaning
            thousands = n and n.doubtful and not decimal[n.mark]
            digits.append("nan" if n is None else n.digits.replace(".", "") if thousands else n.digits)
        return digits

    def _plain(self, cells: Sequence[str]) -> Array | None:
        """The quick way, for a column of bare numbers whose mark is not in doubt."""
        marks = {self.declared} if self.declared else proven_marks(map(numeral, cells[:200])) or self.seen
        joined = "\n".join(cells)
        marks = marks or {m for m in ".," if self._is_customary(m) and joined.count(m) == len(cells)}
        if len(marks) != 1 or "_" in joined or _OTHER[next(iter(marks))] in joined:
            return None
        try:
            return np.array(joined.replace(",", ".").split("\n"), dtype=np.float64).reshape(len(cells))
        except ValueError:
            return None

    def _careful(self, cells: Sequence[str], lines: Sequence[int]) -> tuple[Array, str]:
        numerals = [None if cell in self.missing else numeral(cell) for cell in cells]
        unit = next((n.unit for n in numerals if n and n.unit), "")
        for n, cell, line in zip(numerals, cells, lines, strict=True):
            if n is None and cell not in self.missing and not is_missing(cell):
                raise InputError(f"line {line}: {quoted(cell)} is not a number; {self.remedy}")
            if n and n.unit not in ("", unit):
                raise InputError(f"line {line}: {quoted(cell)} is not in {unit!r}; keep to one unit")
        return np.array([float(digits) for digits in self.settled(numerals, cells, lines)]), unit

    def _is_decimal(self, mark: str, column: Sequence[Numeral]) -> bool | None:
        """Whether `mark` in a number like 1,234 is the decimal mark. None if nothing tells."""
        if self.declared:
            return mark == self.declared
        other, own = _OTHER[mark], proven_marks(column)
        if own == {mark} or (not own and self.seen == {mark}):
            return True
        # Grouping shows in longer numbers, or in counting on from 999 to 1,000.
        counts_on = any(not n.mark and 100 <= abs(float(n.digits)) < 1000 for n in column)
        if (own or self.seen) == {other}:
            return False if counts_on or any(n.grouped for n in column) else None
        return True if self._is_customary(mark) and not own and not counts_on else None

    def _is_customary(self, mark: str) -> bool:
        return mark == "." or self.delimiter == ";"
