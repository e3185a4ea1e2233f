"""What the lines above a matrix of pixels say of its time and its unit."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..assumptions import report
from ..dates import dated_times
from ..files import read_start
from ..headings import declared_units, known_unit
from ..stamps import DAY, Stamp, stamp
from ..tables.grid import Row
from ..text import decode

_TITLE_BYTES = 8192
_VALUE = r"\s*[=:,;\t]\W*(?:(\d{3}):)?(\d[^\n;\t\"]*?)[,\s\"]*(?:[;\t]|$)"
_TIME = re.compile(rf"^\W*(?:params\.rec\.)?time(?:stamp)?{_VALUE}", re.IGNORECASE | re.MULTILINE)
_DATE = re.compile(rf"^\W*(?:params\.rec\.)?date{_VALUE}", re.IGNORECASE | re.MULTILINE)
_UNIT = re.compile(
    r"[°º*] ?[CF]\b|[℃℉]|\bdeg(?:rees?)?\.? ?[CF]\b|celsius|fah?renheit|kelvin|[(\[](?:[CF]|[mc]?K)[)\]]",
    re.IGNORECASE,
)


def as_text(titles: Sequence[Row]) -> str:
    return "\n".join(",".join(filter(None, row.cells)) for row in titles)


def file_stamp(path: Path) -> Stamp | None:
    """From the start of the file alone, as parsing a whole folder would take minutes."""
    start = read_start(path, _TITLE_BYTES)
    return None if start.startswith(b"PK") else title_stamp(decode(start[: len(start) // 4 * 4]))


def title_stamp(text: str) -> Stamp | None:
    """As in "Time = 123:13:45:12.345", which starts with the day of the year."""
    time, date = _TIME.search(text), _DATE.search(text)
    found, day = time and stamp(time[2]), date and stamp(date[2])
    if not time or not found or found.clock is None or found.short:
        return None
    if time[1]:
        return found._replace(clock=int(time[1]) * DAY + found.clock)
    return found._replace(date=found.date or (day.date if day else ""))


def stamp_times(path: Path, stamps: Sequence[Stamp | None]) -> Array | None:
    """NaN for a frame without a time. None if the first has none, or the dates cannot be told."""
    if stamps[0] is None:
        return None
    clock = np.array([found.clock if found else np.nan for found in stamps])
    dates = [found.date if found else stamps[0].date for found in stamps]
    if not all(dates):
        return np.asarray(clock + DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -0.75 * DAY))
    distinct, day = np.unique(dates, return_inverse=True)
    try:
        time, order = dated_times(distinct.tolist(), day, clock)
    except InputError:
        return None
    if order:
        report(path, f'the dates are taken in the order "{order}"; set frame_rate if that is wrong')
    return time


def title_unit(path: Path, titles: Sequence[Row]) -> str | None:
    """A line of units counts first, since other lines may state the air's temperature in another unit."""
    text = as_text(titles)
    declared = dict(declared_units(re.sub(r"(?im)(units?)\s*[=:]?,", r"\1=", text))[::-1])
    line = declared.get("temperature") or declared.get("all")
    if line and not _UNIT.search(line):
        return known_unit(line) or line
    units = {known_unit(unit) for unit in _UNIT.findall(line or text)}
    unit = " or ".join(sorted(filter(None, units)))
    if unit and not line:
        report(
            path,
            f"its pixels are taken to be in {unit}, which its title mentions",
            "harmless" if unit == "degC" else "assumed",
        )
    return unit or None
