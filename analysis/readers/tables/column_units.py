"""The unit of a column, wherever the file or the case states it."""

import re
from contextlib import suppress
from functools import cached_property

from ...inputs.errors import InputError
from ..files import quoted
from ..headings import Heading, declared_units, known_unit, parse_heading, to_si
from ..keys import Column
from .layout import Layout
from .numerals import is_missing, numeral

_OTHER_SCALE = re.compile(
    r"(?:[°º*]|\bdeg(?:rees?)?\.?[ _]?) ?[FK]\b|℉|fah?renheit|kelvin"
    r"|units?\W+[FK]\b|temp\w*\W*(?:in |[(\[])[FK]\b",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"(?!.*(?:°|deg|grad|rankine|count|raw|volt|ohm|[x*/]\s*\d|\d\s*[CFK]\b)).{4,}", re.IGNORECASE
)
_UNIT_HEADING = re.compile(r"(?i)(?:^|[\W_]|temp)(?:units?|einheit|unit[eéà]|unidad|uom|scale)(?:[\W_\d]|$)")
_DEGREES = re.compile(r"(?i)°|deg|rankine|r[eé]aumur")


class Units:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._headings = layout, layout.headings
        self._read: dict[int, str] = {}

    def of(self, column: Column, index: int, typed: str, si: str, *, doubted: bool = False) -> str:
        """The unit that the file or the case states; empty if neither does. `typed` stands in the cells.

        The case may overrule a unit that is `doubted`.
        """
        heading, asked = self._headings[index], _asked(column)
        beside, headed = typed or self.beside(index, si), _stated(heading, si)
        if beside and headed and not column.unit and conversion(beside, si) != conversion(headed, si):
            raise InputError(f"its cells are in {beside} and its heading in {headed}; correct one of them")
        in_file = beside or headed
        if column.unit is None:
            if not beside and self._is_doubtful(heading, in_file):
                raise InputError(f"its last letter may or may not be the unit {in_file}; set its unit")
            return in_file or self.general(si)
        # Whoever spells out the whole heading has seen its unit, and may overrule it.
        overruled = doubted or (heading.loose and not beside) or asked.text == heading.text != ""
        if not overruled and converts(in_file, si) and conversion(in_file, si) != conversion(column.unit, si):
            raise InputError(
                f"the file says {in_file} and the case {column.unit}; remove or correct the unit"
            )
        return column.unit

    def expected(self, column: Column, si: str) -> str:
        """The unit in the heading that the case asks for. It may have been written for another file."""
        unit = _stated(_asked(column), si)
        titles = " ".join(cell for row in self._layout.titles for cell in row.cells)
        if si == "K" and unit in ("", "degC") and (other := _OTHER_SCALE.search(titles)):
            raise InputError(f"it has no unit, and the title mentions {other[0]!r}; set its unit")
        return unit

    def beside(self, index: int, si: str | None = None) -> str:
        """From the column of units that belongs to this one."""
        columns = self._unit_columns
        follow = self._units_follow
        own = index + 1 if follow else index - 1
        if own not in columns and not follow:
            own = index + 1 if not self._has_numbers(index + 2) else own
        if own not in columns or not self._has_numbers(index):
            return ""
        unit = self._unit_in(own)
        refused = si == "K" and (_DEGREES.search(unit) or unit in ("V", "mV"))
        return unit if si is None or converts(unit, si) or refused else ""

    def general(self, si: str) -> str:
        """From a column of units or a line of the title that speaks for the whole table."""
        units = {self._unit_in(index) for index in self._unit_columns if si == "K"}
        lines = (" = ".join(filter(None, row.cells)) for row in self._layout.titles)
        for subject, unit in declared_units("\n".join(lines)):
            if (si, subject) in (("K", "temperature"), ("s", "time")):
                conversion(unit, si)  # one that is unknown is refused
            if subject != "other" and (si != "s" or subject == "time"):
                units.add(known_unit(unit) or unit)
        fitting = sorted(unit for unit in units if converts(unit, si))
        if len(fitting) > 1:
            raise InputError(f"it has no unit, and the file mentions {' and '.join(fitting)}; set its unit")
        return "".join(fitting)

    @cached_property
    def _unit_columns(self) -> list[int]:
        def holds_units(index: int, heading: Heading) -> bool:
            cells = [cell for cell in self._layout.first_cells(index) if not is_missing(cell)]
            if not cells or any(map(numeral, cells)):
                return False
            # A lone letter under another heading may be a flag.
            sure = all(known_unit(cell) and (len(cell) > 1 or not heading.text) for cell in cells)
            return sure or _UNIT_HEADING.search(heading.text) is not None

        return [index for index, heading in enumerate(self._headings) if holds_units(index, heading)]

    @cached_property
    def _units_follow(self) -> bool:
        return all(self._has_numbers(index - 1) for index in self._unit_columns)

    def _has_numbers(self, index: int) -> bool:
        return index >= 0 and any(map(numeral, self._layout.first_cells(index)))

    def _unit_in(self, index: int) -> str:
        if index not in self._read:
            cells, found = self._layout.rows.column(index), ""
            for group in cells.groups():
                unit = "" if is_missing(group.shape) else known_unit(group.shape) or group.cell()
                if unit not in ("", found := found or unit) and known_unit(found) and known_unit(unit):
                    line = cells.lines[group.rows[0]]
                    raise InputError(f"line {line}: the unit changes to {quoted(unit)}; keep to one unit")
            self._read[index] = found
        return self._read[index]

    def _is_doubtful(self, heading: Heading, unit: str) -> bool:
        """Sensor F may be the sixth sensor, and TC K a thermocouple of type K."""
        if not heading.loose or unit not in ("degF", "K") or re.match("(?i)t$|.*temp", heading.name):
            return False
        return sum(other.unit == unit for other in self._headings) == 1


def conversion(unit: str, si: str) -> tuple[float, float]:
    try:
        return to_si(unit, si)
    except InputError as error:
        raise InputError(f'{error}; write the column as {{ column = ..., unit = "..." }}') from None


def converts(unit: str, si: str) -> bool:
    with suppress(InputError):
        return bool(unit and to_si(unit, si))
    return False


def _asked(column: Column) -> Heading:
    return parse_heading(column.column if isinstance(column.column, str) else "")


def _stated(heading: Heading, si: str) -> str:
    """A heading's unit, unless it is rather a remark, as in T_min or TC1 (inner wall)."""
    if converts(heading.unit, si):
        return heading.unit
    if si != "K":  # as in "minutes since start"
        words = (known_unit(word) or "" for word in re.findall(r"[^\W\d_]{2,}", heading.text))
        if unit := next((unit for unit in words if converts(unit, si)), ""):
            return unit if heading.loose else heading.unit
    elif heading.loose and (odd := re.search(r"(?i)(?:°|\bdeg ?)R\b|rankine", heading.text)):
        return odd[0]
    remark = heading.loose or (si == "K" and _REMARK.fullmatch(heading.unit)) or heading.unit == "-"
    return "" if remark else heading.unit
