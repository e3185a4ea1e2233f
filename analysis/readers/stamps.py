"""Dates and clock times in cells."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

DAY = 86400.0
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}"
# As the languages of Windows write them.
_AM = r"a\.?\s?m|dop(?:ol)?|de|vorm|v\.?m|f\.?m|ap|öö|π\.?\s?μ|дп|sa|pg|ص|上午|午前|오전"
_PM = r"p\.?\s?m|odp|pop(?:ol)?|du|nachm|n\.?m|e\.?m|ip|ös|μ\.?\s?μ|пп|ch|ptg|م|下午|午後|오후"
_HALF = rf"(?:{_AM}|{_PM})\.?"
_STAMP = re.compile(
    rf"""(?P<date>\d{{1,4}}(?P<between>[-/.])\ ?\d\d?(?P=between)\ ?\d{{1,4}}(?:\.(?=\s))?
                 |\d{{1,4}}[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH}\ \d\d?,?\ \d{{4}})?
        (?:(?(date)(?:T|_|,?\s+))
           (?:(?P<before>{_HALF})\s*)?
           (?P<first>\d{{1,4}})[:时時](?P<second>[0-5]\d)(?:[:分](?P<third>[0-5]\d|60)秒?)?
           (?:[.,](?P<fraction>\d+)|:(?P<milliseconds>\d{{3}}))?
           \s*(?P<after>{_HALF})?
           \s*(?P<zone>Z|UTC|GMT|[-+](?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d))?)?""".replace(
        r"\d", "[0-9]"
    ),
    re.IGNORECASE | re.VERBOSE,
)


class Stamp(NamedTuple):
    date: str
    """As written; empty if it has none."""
    clock: Any
    """Seconds since midnight, less the offset of any time zone. None for a date alone."""
    short: bool
    """Like 12:30, which may be minutes and seconds. `clock` takes it for hours and minutes."""
    zoned: bool


def match_stamp(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell) if 0 < len(cell) < 80 else None


def stamp(cell: str) -> Stamp | None:
    match = match_stamp(cell)
    return match and evaluate(match, lambda part: int(match[part]))


def evaluate(match: re.Match[str], number: Callable[[str], Any]) -> Stamp:
    """`number` gives a part of the match by its name: for one cell, or as an array for many of one shape."""
    day, half = match["date"] or "", match["before"] or match["after"]
    if match["first"] is None:
        return Stamp(day, None, False, False)
    first, second = number("first"), number("second")
    part = "fraction" if match["fraction"] else "milliseconds"
    fraction = number(part) / 10.0 ** len(match[part]) if match[part] else 0.0
    if match["third"] is None and match["fraction"]:
        return Stamp(day, 60 * first + second + fraction, False, False)
    if half:
        first = first % 12 + 12 * is_afternoon(half)
    clock = 3600 * first + 60 * second + (number("third") if match["third"] else 0) + fraction
    if match["zone_hours"]:
        offset = 3600 * number("zone_hours") + 60 * number("zone_minutes")
        clock = clock + (offset if match["zone"][0] == "-" else -offset)
    return Stamp(day, clock, not (match["third"] or day or half or match["zone"]), bool(match["zone"]))


def is_half_of_day(cell: str) -> bool:
    return re.fullmatch(_HALF, cell, re.IGNORECASE) is not None


def is_afternoon(cell: str) -> bool:
    return re.fullmatch(rf"(?:{_PM})\.?", cell, re.IGNORECASE) is not None
