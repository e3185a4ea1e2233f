"""Which columns tell the time, where the case does not say."""

import re

from ...inputs.errors import InputError
from ..headings import fold, known_unit
from .layout import Layout
from .stamped import first_stamp, stamped_columns

_TIME_NAMES = re.compile(
    r"time|elapsed|zeit|temps$|tiempo|^tijd|^secs?$|^seconds$|^millis$|^xvalue$|^date|^datum"
)
_FRACTION = re.compile(r"frac\w*(?:sec\w*|time)|(?:sec\w*|time)frac\w*|sub-?sec\w*|^fraction(?:al)?$")
_PARTS_OF_SECOND = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def find_time(layout: Layout) -> int:
    headings = layout.headings
    if layout.own_times or not any(heading.text for heading in headings):
        return next(iter(stamped_columns(layout, "clock")), min(layout.own_times.values(), default=0))
    named = [i for i, h in enumerate(headings) if _is_named_time(h.name)]
    stamped = stamped_columns(layout, "clock") or stamped_columns(layout, "date")
    counted = [index for index in named if first_stamp(layout, index) is None]
    if len(counted) > 1 or stamped:
        counted = [index for index in counted if index not in fraction_columns(layout)]
    for candidates in (counted, stamped):
        if len(candidates) == 1:
            return candidates[0]
    if not headings[0].text and any(cell.endswith((":", "=")) for cell in layout.rows.row(0).cells):
        return 0  # only labels name its columns
    raise InputError("cannot tell which column is the time; name it with time, or give the rows' interval")


def _is_named_time(name: str) -> bool:
    return name == "t" or bool(_TIME_NAMES.search(fold(name)) or re.match("(?i)tempo(?![a-z])", name))


def fraction_columns(layout: Layout) -> dict[int, float]:
    """The columns that are headed like a part of a second, each with its scale to seconds."""
    found = {}
    for index, heading in enumerate(layout.headings):
        if _FRACTION.search(fold(heading.text)):
            found[index] = _PARTS_OF_SECOND.get(heading.unit, 1.0)
        elif (unit := known_unit(heading.text) or known_unit(heading.name)) in _PARTS_OF_SECOND:
            found[index] = _PARTS_OF_SECOND[unit]
    return found
