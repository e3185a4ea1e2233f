"""The order of day, month and year, told by how the time runs."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..inputs.errors import InputError
from ..inputs.measurements import Array
from .files import quoted
from .stamps import DAY, MONTHS

_ORDERS = ("dmy", "mdy", "ymd")


def midnight(written: str, order: str) -> float | None:
    """The start of a date in seconds, or None if there is no such date in that order."""
    parts = re.findall(r"\d+|[A-Za-z]+", written)
    if parts[0].isalpha() or len(parts[0]) == 4:
        order = "mdy" if parts[0].isalpha() else "ymd"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
    try:
        number = MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
        return date(century + int(year), number, int(day)).toordinal() * DAY
    except ValueError:
        return None


def dated_times(
    dates: Sequence[str], day: NDArray[np.intp], clock: Array, stated: str | None = None
) -> tuple[Array, str]:
    """Seconds from the earliest midnight, and the order that was chosen if others give other times.

    Each row has its `clock`, and in `day` the index of its date.
    """
    readings: dict[str, Array] = {}
    for order in [stated] if stated else _ORDERS:
        midnights = [midnight(written, order) for written in dates]
        if None not in midnights:
            starts = np.array(midnights) - np.array(midnights).min()
            if not any(np.array_equal(starts, other) for other in readings.values()):
                readings[order] = starts
    if not readings:
        raise InputError(f"dates like {quoted(dates[0])} are impossible; check them and date_order")
    if len(readings) == 1:
        return next(iter(readings.values()))[day] + clock, ""
    timed = np.isfinite(clock)
    order = _evenest({o: np.diff(s[day[timed]] + clock[timed]) for o, s in readings.items()}, dates[0])
    return readings[order][day] + clock, order


def _evenest(steps: dict[str, Array], example: str) -> str:
    """Across midnight, a wrong order makes a month or a year pass, or the time go back."""
    longest = {order: float(np.abs(each).max(initial=0)) for order, each in steps.items()}
    onward = [o for o, each in steps.items() if min(each.max(initial=0), -each.min(initial=0)) < DAY / 2]
    onward = [order for order in onward if longest[order] < 360 * DAY] or onward
    if len(onward) == 1:
        return onward[0]
    best = min(onward or steps, key=longest.__getitem__)
    if longest[best] < DAY / 2:
        return best
    # With points, the day comes first unless the time speaks against it.
    if "." in example and "dmy" in onward and (best == "dmy" or re.search(r"\d{4}", example)):
        return "dmy"
    if len(steps[best]) > 1 and longest[best] <= 1.5 * max(DAY, float(np.median(np.abs(steps[best])))):
        return best
    orders = " or ".join(f'"{order}"' for order in steps)
    raise InputError(f"dates like {quoted(example)} are ambiguous; set date_order = {orders}")
