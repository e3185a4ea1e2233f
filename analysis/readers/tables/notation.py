"""A column of cells as numbers, by what the file shows of its decimal mark."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..files import quoted
from .cells import Cells, Group
from .numerals import OTHER_MARK, Numeral, is_missing, numeral

OVERLOAD = 9e37
"""SCPI instruments write 9.9E+37, and 9.91E+37 for "not a number"."""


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

    def numbers(self, cells: Cells) -> tuple[Array, str]:
        """The values of one column, NaN where missing, and the unit typed beside them."""
        values, unit, shapes = np.full(len(cells), math.nan), "", set[Numeral]()
        doubts: dict[str, tuple[str, int]] = {}
        doubted = np.zeros(len(cells), np.uint8)
        for group in cells.groups():
            n, line = numeral(group.shape), cells.lines[group.rows[0]]
            if n is None:
                self._check_missing(group, cells)
                continue
            values[group.rows] = _values(group, n)
            if n.unit and all(group.cell(index) in self.missing for index in group.distinct()):
                continue
            if n.unit not in ("", unit := unit or n.unit):
                raise InputError(f"line {line}: {quoted(group.cell())} is not in {unit!r}; keep to one unit")
            if n.doubtful:
                doubts.setdefault(n.mark, (group.cell(), line))
                doubted[group.rows] = ord(n.mark)
            shapes.add(n)
        for mark, example in doubts.items():
            if not self._is_decimal(mark, shapes, *example):
                values = np.where(doubted == ord(mark), np.round(1000 * values), values)
        return self.without_markers(values), unit

    def without_markers(self, values: Array) -> Array:
        markers = [float(n.digits) for n in map(numeral, self.missing) if n]
        values[(values >= OVERLOAD) | (values <= -OVERLOAD) | np.isin(values, markers)] = math.nan
        return values

    def settled(self, cells: Sequence[str], lines: Sequence[int]) -> list[str]:
        """The digits of each cell of a short column, with doubtful marks resolved. No number gives ""."""
        numerals = [numeral(cell) for cell in cells]
        column, decimal, digits = {n for n in numerals if n}, dict[str, bool](), []
        for n, cell, line in zip(numerals, cells, lines, strict=True):
            if n and n.doubtful and n.mark not in decimal:
                decimal[n.mark] = self._is_decimal(n.mark, column, cell, line)
            thousands = n and n.doubtful and not decimal[n.mark]
            digits.append("" if n is None else n.digits.replace(".", "") if thousands else n.digits)
        return digits

    def _check_missing(self, group: Group, cells: Cells) -> None:
        for index in [] if is_missing(group.shape) else group.distinct():
            if (cell := group.cell(index)) not in self.missing:
                line = cells.lines[group.rows[index]]
                raise InputError(f"line {line}: {quoted(cell)} is not a number; {self.remedy}")

    def _is_decimal(self, mark: str, column: Collection[Numeral], cell: str, line: int) -> bool:
        """Whether `mark` in a `cell` like 1,234 is the decimal mark."""
        if self.declared:
            return mark == self.declared
        own = proven_marks(column)
        if own == {mark} or (not own and self.seen == {mark}):
            return True
        # Grouping shows in longer numbers, or in counting on from 999 to 1,000.
        counts_on = any(not n.mark and 100 <= abs(float(n.digits)) < 1000 for n in column)
        if (own or self.seen) == {OTHER_MARK[mark]}:
            if counts_on or any(n.grouped for n in column):
                return False
        elif (mark == "." or self.delimiter == ";") and not own and not counts_on:
            return True
        digits = n.digits if (n := numeral(cell)) else cell
        raise InputError(
            f"line {line}: {quoted(cell)} may mean {digits} or {digits.replace('.', '')}; "
            'name the decimal mark with decimal = "," or decimal = "."'
        )


def _values(group: Group, shape: Numeral) -> Array:
    if not any(character.isdigit() for character in group.shape if not character.isascii()):
        return group.numbers(shape.digits)
    numerals = (numeral(group.cell(index)) for index in range(len(group.rows)))  # digits of another script
    return np.array([float(n.digits) if n else math.nan for n in numerals])
