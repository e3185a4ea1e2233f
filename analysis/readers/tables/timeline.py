"""Times as numbers: whether they suit their unit, and whether they rise."""

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..stamps import DAY
from .cells import Indices

EPOCH_COUNT = 1e8  # seconds; three years, so no elapsed time
_FAR_FUTURE = 1e11  # seconds of Unix time
_USUAL_INTERVALS = (0.1, 0.2, 0.25, 0.5, 1, 2, 3, 4, 5, 10, 15, 20, 30, 60)
_LONG_INTERVALS = (120, 300, 600, 900, 1800, 3600)


def from_numbers(values: Array, scale: float, *, source: str) -> Array:
    """Elapsed time as written, and time since some epoch from the first row. `scale` leads to seconds.

    The `source` of the unit is "case", "file" or "none". The less sure it is, the sooner it is doubted.
    """
    present = values[np.isfinite(values)]
    first, span = (present.min(), np.ptp(present)) if present.size else (0.0, 0.0)
    if span and source != "case":
        days = scale != DAY and _are_days(first, span / (present.size - 1), present.size, source == "file")
        if days or first * scale > _FAR_FUTURE:
            example = "d" if days else "s" if first < _FAR_FUTURE else "ms"
            taken = "seconds" if scale == 1 else "the unit that the file gives"
            raise InputError(
                f'these times do not look like {taken}; name their unit, like unit = "{example}"'
            )
    return (values - first if first * scale > EPOCH_COUNT else values) * scale


def _are_days(first: float, step: float, count: int, stated: bool) -> bool:
    """A spreadsheet counts days: since 1900, since midnight, or since the start."""
    dated = 30000 < first < 60000
    usual = np.array([*_USUAL_INTERVALS, *(_LONG_INTERVALS if dated else ())])
    if count > 5 and (np.abs(step * DAY / usual - 1) < 2e-3).any():
        return True
    # A quick logger whose times are truly seconds has a round step or a round rate.
    rounded = any(abs(x / float(f"{x:.{digits}g}") - 1) < 3e-4 for x, digits in ((step, 2), (1 / step, 3)))
    return ((dated and step < 0.01) or (0.1 < first < 1 and step < 1e-3)) and not (stated and rounded)


def rising(time: Array, lines: Indices) -> Indices:
    """The rows that have a time, earliest first. Of a few rows with the same time, the last counts."""
    if len(time) > 1 and (time[1:] > time[:-1]).all():
        return np.arange(len(time))
    rows = np.flatnonzero(np.isfinite(time))
    if not rows.size:
        raise InputError("no row has a time; name another column with time, or give the rows' interval")
    if falls(time[rows]):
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


def falls(time: Array) -> bool:
    return bool(np.sign(np.diff(time)).sum() < 0)


def leap(time: Array) -> int | None:
    """The index after a step that is longer than all the others together."""
    steps = np.diff(time)
    longest = int(steps.argmax()) if len(steps) > 10 else None
    return None if longest is None or 2 * steps[longest] < time[-1] - time[0] else longest + 1
