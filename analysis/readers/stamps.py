"""Dates and clock times in cells."""

import re
from datetime import date
from typing import NamedTuple

DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_STAMP = re.compile(
    rf"""(?P<date>\d{{1,4}}(?P<between>[-/.])\d\d?(?P=between)\d{{1,4}}
                 |\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH}\ \d\d?,?\ \d{{4}})?
        (?:(?(date)(?:T|_|,?\s+))
           (?P<first>\d{{1,4}}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?
           (?:[.,](?P<fraction>\d+)|:(?P<milliseconds>\d{{3}}))?
           \s*(?P<half>[ap])?(?(half)\.?m\.?)
           \s*(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?)?""",
    re.IGNORECASE | re.VERBOSE,
)


class Stamp(NamedTuple):
    date: str
    """As written; empty if it has none."""
    clock: float | None
    """Seconds since midnight, less the offset of any time zone."""
    short: bool
    """Like 12:30, which may be minutes and seconds. `clock` takes it for hours and minutes."""
    zoned: bool


def stamp(cell: str) -> Stamp | None:
    match = _STAMP.fullmatch(cell) if 0 < len(cell) < 80 else None
    if match is None:
        return None
    day = match["date"] or ""
    if match["first"] is None:
        return Stamp(day, None, False, False)
    first, second = int(match["first"]), int(match["second"])
    fraction = float(f"0.{match['fraction'] or match['milliseconds'] or 0}")
    if match["third"] is None and match["fraction"]:
        return Stamp(day, 60 * first + second + fraction, False, False)
    if match["half"]:
        first = first % 12 + 12 * (match["half"].lower() == "p")
    clock = 3600 * first + 60 * second + int(match["third"] or 0) + fraction - _offset(match["zone"])
    short = not (match["third"] or day or match["half"] or match["zone"])
    return Stamp(day, clock, short, bool(match["zone"]))


def midnight(written: str, day_first: bool) -> float | None:
    """The start of a date in seconds, or None if there is no such date in that order."""
    a, b, c = re.findall(r"\d+|[A-Za-z]+", written)
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    elif b.isalpha() or (day_first and a.isdigit()):
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    try:
        number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal() * DAY
    except ValueError:
        return None


def _offset(zone: str | None) -> int:
    if zone is None or zone.isalpha():
        return 0
    return (-1 if zone[0] == "-" else 1) * (3600 * int(zone[1:3]) + 60 * int(zone[-2:]))
