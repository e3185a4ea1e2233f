"""The time of each row, from elapsed time, clock times or dates."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..files import quoted
from ..headings import fold
from ..stamps import DAY, Stamp, midnight, stamp
from .layout import Layout
from .numerals import is_missing

_TIME_NAMES = re.compile(
    r"time|elapsed|zeit|temps$|tiempo|^tempo|^tijd|^secs?$|^seconds$|^xvalue$|^date|^datum"
)
_HOUR = 3600.0
_EPOCH_COUNT = 1e8  # seconds; three years, so no elapsed time


def find_time(layout: Layout) -> int:
    """The time column, where the case names none."""
    if layout.own_times or not any(heading.text for heading in layout.headings):
        return next(iter(_stamped(layout, "clock")), 0)
    named = [i for i, h in enumerate(layout.headings) if _TIME_NAMES.search(fold(h.name)) or h.name == "t"]
    stamped = _stamped(layout, "clock") or _stamped(layout, "date")
    counted = [index for index in named if _first_stamp(layout, index) is None]
    for candidates in (counted, stamped):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError("cannot tell which column is the time; name it with time, or give the rows' interval")


def is_stamped(layout: Layout, index: int) -> bool:
    return _first_stamp(layout, index) is not None


def from_numbers(values: Array, scale: float, *, assumed: bool) -> Array:
    """Elapsed time as written, and time since some epoch from the first row. `scale` leads to seconds."""
    present = values[np.isfinite(values)]
    first, span = (present.min(), np.ptp(present)) if present.size else (0.0, 0.0)
    # A spreadsheet counts days, since 1900 or since midnight.
    days = (30000 < first < 60000 and span < 0.01 * present.size) or (
        0.1 < first < 1 and span < 1e-3 * present.size
    )
    if assumed and scale == 1 and span and (days or first > 1e11):
        example = "d" if days else "ms"
        raise InputError(f'these times do not look like seconds; name their unit, like unit = "{example}"')
    return (values - first if first * scale > _EPOCH_COUNT else values) * scale


def from_stamps(layout: Layout, index: int, unit: str, order: str | None) -> Array:
    """Seconds since the earliest row. A date and a clock time may stand in neighbouring columns."""
    stamps = _stamps(layout, index)
    timed, dated = any(s and s.clock is not None for s in stamps), any(s and s.date for s in stamps)
    beside = [i for i in _stamped(layout, "date" if timed else "clock") if abs(i - index) == 1]
    other = _stamps(layout, beside[0]) if beside and not (timed and dated) else stamps
    dates, clocks = (other, stamps) if timed else (stamps, other)
    clock = np.array([math.nan if s is None else s.clock or 0.0 for s in clocks])
    if not any(s and s.date for s in dates):
        if any(s and s.short for s in clocks):
            clock = clock / _short_scale(unit)
        time = _unwrapped(clock)
        if re.search("elapsed|duration", layout.headings[index].text, re.IGNORECASE):
            return time
    else:
        time = _dated([s.date if s else "" for s in dates], clock, order)
    if not any(s and s.zoned for s in clocks):
        _check_summer_time(time, clock, layout.lines)
    return time - float(time[np.isfinite(time)].min(initial=math.inf))


def rising(time: Array, lines: Sequence[int]) -> NDArray[np.intp]:
    """The rows that have a time, earliest first. Of a few rows with the same time, the last counts."""
    rows = np.flatnonzero(np.isfinite(time))
    if not rows.size:
        raise InputError("no row has a time; name another column with time, or give the rows' interval")
    if _falls(time[rows]):
        rows = rows[::-1]
    steps = np.diff(time[rows])
    if (steps < 0).any():
        line = lines[rows[np.argmax(steps < 0) + 1]]
        raise InputError(f"line {line}: the time goes back; keep one recording, or give the rows' interval")
    if np.count_nonzero(steps == 0) > max(3, 0.1 * steps.size):
        line = lines[rows[np.argmax(steps == 0) + 1]]
        raise InputError(
            f"line {line}: many rows share a time; export finer times, or give the rows' interval"
        )
    return np.asarray(rows[np.append(steps > 0, True)])


def _falls(time: Array) -> bool:
    return bool(np.sign(np.diff(time)).sum() < 0)


def _first_stamp(layout: Layout, index: int) -> Stamp | None:
    cells = (row.cell(index) for row in layout.rows[:20])
    return next((found for cell in cells if (found := stamp(cell))), None)


def _stamped(layout: Layout, part: str) -> list[int]:
    """The columns whose cells have a `date`, or a `clock`."""
    firsts = (_first_stamp(layout, index) for index in range(len(layout.headings)))
    return [index for index, first in enumerate(firsts) if first and getattr(first, part) not in (None, "")]


def _stamps(layout: Layout, index: int) -> list[Stamp | None]:
    cells = layout.column(index)
    stamps = [stamp(cell) for cell in cells]
    for found, cell, line in zip(stamps, cells, layout.lines, strict=True):
        if found is None and not is_missing(cell):
            raise InputError(f"line {line}: {quoted(cell)} is not a date or a time; correct it")
    return stamps


def _short_scale(unit: str) -> int:
    if unit not in ("h", "h:m", "min", "m:s"):
        raise InputError('a time like 12:30 is ambiguous; set unit = "h:m" or unit = "m:s"')
    return 1 if unit.startswith("h") else 60


def _unwrapped(clock: Array) -> Array:
    """Count on past midnight, and past the hour where only minutes and seconds are shown."""
    present = np.isfinite(clock)
    latest = clock[present].max(initial=0.0)
    if latest >= DAY + 1:
        return clock
    period = _HOUR if 0.9 * _HOUR < latest < _HOUR else DAY
    steps = np.diff(clock[present], prepend=clock[present][:1])
    # Only a short step passes midnight: a jump back by twelve hours is a clock without AM and PM.
    turns = np.where(np.abs(steps) > 0.75 * period, -np.sign(steps), 0)
    turns[turns == (1 if _falls(clock[present]) else -1)] = 0
    time = clock.copy()
    time[present] += period * np.cumsum(turns)
    return time


def _dated(dates: list[str], clock: Array, order: str | None) -> Array:
    known = next(date for date in dates if date)
    filled = [known := date or known for date in dates]  # some loggers write a date only when it changes
    orders = [order == "dmy"] if order else [True] if "." in known else [True, False]
    readings: list[Array] = []
    for day_first in orders:
        days = {date: midnight(date, day_first) for date in set(filled)}
        if None not in days.values():
            start = np.array([days[date] for date in filled], dtype=np.float64)
            readings.append(start - start.min() + clock)
    if len(readings) == 2 and not np.array_equal(readings[0], readings[1], equal_nan=True):
        # Across midnight, the wrong order makes a gap of a month.
        readings = [t for t in readings if np.abs(np.diff(t[np.isfinite(t)])).max(initial=0) < DAY / 2]
    if not readings:
        remedy = 'set date_order = "dmy" or "mdy"' if len(orders) == 2 else "check them and date_order"
        raise InputError(f"dates like {quoted(known)} are ambiguous or impossible; {remedy}")
    return readings[0]


def _check_summer_time(time: Array, clock: Array, lines: Sequence[int]) -> None:
    rows = np.flatnonzero(np.isfinite(time))
    steps = np.diff(time[rows])
    usual = float(np.median(steps)) if steps.size else 0.0
    hour = clock[rows[1:]] // _HOUR
    jumps = (np.abs(steps - usual - _HOUR) < usual / 2) & (hour >= 2) & (hour <= 4)
    if usual < _HOUR / 4 and jumps.any():
        raise InputError(
            f"line {lines[rows[np.argmax(jumps) + 1]]}: the clock jumps by an hour at night, as it does for "
            "summer time; give the rows' interval, or use elapsed time"
        )
