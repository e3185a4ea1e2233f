"""Seconds from columns of clock times and dates."""

import math
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..dates import dated_times
from ..files import quoted
from ..stamps import DAY, Stamp, evaluate, is_afternoon, is_half_of_day, match_stamp, stamp
from .cells import Cells, Group, Indices
from .layout import Layout
from .numerals import is_missing
from .timeline import falls

_HOUR = 3600.0


@dataclass
class _Stamps:
    clock: Array
    """NaN for an empty cell, and zero for a date alone."""
    day: Indices
    """The index into `dates`, or -1."""
    dates: dict[str, int]
    timed: bool = False
    short: bool = False
    zoned: bool = False


def first_stamp(layout: Layout, index: int) -> Stamp | None:
    return next(filter(None, map(stamp, layout.first_cells(index))), None)


def stamped_columns(layout: Layout, part: str) -> list[int]:
    """The columns whose cells have a `date`, or a `clock`."""
    firsts = (first_stamp(layout, index) for index in range(len(layout.headings)))
    return [index for index, first in enumerate(firsts) if first and getattr(first, part) not in (None, "")]


def from_stamps(
    layout: Layout, index: int, unit: str, order: str | None, fraction: Array | float
) -> tuple[Array, str]:
    """Seconds since the earliest row, and any order of the dates that had to be chosen.

    A date, a clock time and its AM or PM may stand in neighbouring columns.
    """
    own = _read(layout, index)
    beside = [i for i in stamped_columns(layout, "date" if own.timed else "clock") if abs(i - index) == 1]
    other = _read(layout, beside[0]) if beside and not (own.timed and own.dates) else own
    dates, clocks = (other, own) if own.timed else (own, other)
    clock, chosen = clocks.clock + fraction, ""
    if dates.dates:
        time, chosen = dated_times(list(dates.dates), _filled(dates.day), clock, order)
    else:
        clock /= _short_scale(unit) if clocks.short else 1
        time = _unwrapped(clock)
        if re.search("elapsed|duration", layout.headings[index].text, re.IGNORECASE):
            return time, chosen
    if not clocks.zoned:
        _check_summer_time(time, clock, layout.rows.lines)
    return time - float(time[np.isfinite(time)].min(initial=math.inf)), chosen


def _read(layout: Layout, index: int) -> _Stamps:
    cells = layout.rows.column(index)
    stamps = _Stamps(np.full(len(cells), math.nan), np.full(len(cells), -1), {})
    for group in cells.groups():
        match = match_stamp(group.shape)
        if match is None:
            _refuse(group, cells, np.array([not is_missing(group.shape)]))
            continue
        found = evaluate(match, partial(_part, group, match, cells))
        stamps.clock[group.rows] = 0.0 if found.clock is None else found.clock
        stamps.timed |= found.clock is not None
        stamps.short |= found.short
        stamps.zoned |= found.zoned
        if found.date:
            _, first, which = np.unique(_part(group, match, cells, "date"), True, True)
            written = (group.cell(row)[: len(found.date)] for row in first)
            stamps.day[group.rows] = np.array(
                [stamps.dates.setdefault(w, len(stamps.dates)) for w in written]
            )[which]
    halves = layout.first_cells(index + 1)
    if stamps.timed and halves and all(map(is_half_of_day, halves)):
        afternoon = layout.rows.column(index + 1).where(lambda group: is_afternoon(group.shape))
        stamps.clock, stamps.short = stamps.clock % (DAY / 2) + DAY / 2 * afternoon, False
    return stamps


def _part(group: Group, match: re.Match[str], cells: Cells, name: str) -> Array:
    values = group.whole_numbers(*match.span(name))
    _refuse(group, cells, values > {"second": 59, "third": 60}.get(name, math.inf))
    return values


def _refuse(group: Group, cells: Cells, wrong: Indices) -> None:
    if wrong.any():
        first = int(np.argmax(wrong))
        line = cells.lines[group.rows[first]]
        raise InputError(f"line {line}: {quoted(group.cell(first))} is not a date or a time; correct it")


def _filled(day: Indices) -> Indices:
    """Some loggers write a date only when it changes."""
    known = day >= 0
    return day if known.all() else day[known][np.maximum(np.cumsum(known) - 1, 0)]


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
    turns[turns == (1 if falls(clock[present]) else -1)] = 0
    time = clock.copy()
    time[present] += period * np.cumsum(turns)
    return time


def _check_summer_time(time: Array, clock: Array, lines: Indices) -> None:
    rows = np.flatnonzero(np.isfinite(time))
    steps = np.diff(time[rows])
    if steps.max(initial=0) < _HOUR:
        return
    usual = float(np.median(steps))
    hour = clock[rows[1:]] // _HOUR
    jumps = (np.abs(steps - usual - _HOUR) < usual / 2) & (hour >= 2) & (hour <= 4)
    if usual < _HOUR / 4 and jumps.any():
        raise InputError(
            f"line {lines[rows[np.argmax(jumps) + 1]]}: the clock jumps by an hour at night, as it does for "
            "summer time; give the rows' interval, or use elapsed time"
        )
