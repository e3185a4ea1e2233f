"""From many thermometers to one temperature for each plate."""

from collections.abc import Iterable

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from ..constant_heating import Heating, has_baseline, noise_of, rise_of

LEVELS = "levels"
_GAP = 2.5  # in usual intervals
_LOOSE = 0.1
"""The share of the rise by which a thermometer may stray from the others on its plate."""


def sensors_on(plate: str, channels: Iterable[str]) -> list[str]:
    """A thermometer belongs to the plate with whose name its own begins."""
    return [name for name in channels if name.startswith(plate) and not name.endswith(".max")]


def plate_mean(heating: Heating, plate: str) -> tuple[Series, list[str]]:
    """The mean of a plate's thermometers, at the times of the fullest one, and warnings."""
    sensors = {name: heating.contact(name) for name in sensors_on(plate, heating.data.channels)}
    fullest = max(sensors.values(), key=lambda series: len(series.time))
    if len(fullest.time) < 4:
        raise UnusableError(f"too few data: the {plate} plate has almost no readings")
    rows = {
        name: _resampled(series, fullest.time) for name, series in sensors.items() if len(series.time) > 3
    }
    warnings = [f"{name} has almost no readings, and is left out" for name in sensors if name not in rows]
    names, table = list(rows), np.array(list(rows.values()))
    if all(has_baseline(Series(fullest.time, row).good()) for row in table):
        # With their zeros alike, a gap in one thermometer leaves no step in the mean.
        zeros = np.nanmean(table[:, fullest.time < 0], axis=1)
        table -= (zeros - zeros.mean())[:, None]
    allowed = _LOOSE * max(abs(rise_of(sensors[name])) + 50 * noise_of(sensors[name]) for name in names)
    strays = np.nanmax(np.abs(table - _median(table)), axis=1, initial=0) > allowed
    if strays.any():
        loose = ", ".join(np.array(names)[strays])
        if 2 * strays.sum() >= len(names):
            raise UnusableError(f"the thermometers {loose} disagree; one of them may be loose")
        warnings.append(f"{loose} strayed from the others on the {plate} plate, and is left out")
    kept = table[~strays]
    present = np.isfinite(kept).any(axis=0)
    return Series(fullest.time[present], np.nanmean(kept[:, present], axis=0)), warnings


def _median(table: Array) -> Array:
    """Of each column. Sorting puts the gaps last, and is far quicker than `nanmedian`."""
    ordered, count = np.sort(table, axis=0), np.isfinite(table).sum(axis=0)
    middle = np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), axis=0)
    return np.asarray(middle.mean(axis=0))


def _resampled(series: Series, time: Array) -> Array:
    """NaN in its gaps, which are not bridged."""
    after = np.clip(np.searchsorted(series.time, time), 1, len(series.time) - 1)
    earlier, later = series.time[after - 1], series.time[after]
    usual = np.median(np.diff(series.time))
    between = (later - earlier < _GAP * usual) & (earlier <= time) & (time <= later)
    beside = np.minimum(np.abs(time - earlier), np.abs(time - later)) < usual / 10
    return np.where(between | beside, series.at(time), np.nan)
