"""A channel's peak, final value and rise, with their budgets."""

import math

import numpy as np
from scipy.ndimage import median_filter

from ...inputs.measurements import Series
from ...inputs.units import ZERO_CELSIUS
from ...result import Contribution, Estimate, combined
from .settings import UNITS, ProfileKnown

_LONGEST_GAP = 10.0  # seconds, and three intervals more
_SPREAD_OF_MEDIAN = 0.6745 * math.sqrt(6)  # of the size of a second difference of unit noise


def longest_gap(series: Series, span: tuple[float, float]) -> tuple[float, float] | None:
    """From when to when it has no reading, if a peak could hide there."""
    good = series.good().between(*span)
    if len(good.time) < 2:
        return span
    edges = np.concatenate([span[:1], good.time, span[1:]])
    worst = int(np.diff(edges).argmax())
    allowed = _LONGEST_GAP + 3 * float(np.median(np.diff(series.time)))
    return (edges[worst], edges[worst + 1]) if edges[worst + 1] - edges[worst] > allowed else None


def summarize(series: Series, began: float, known: ProfileKnown) -> dict[str, Estimate]:
    """Readings up to `began` give the start, or else the first does."""
    good = series.good()
    before, values = good.between(end=began).values, good.between(began).values
    start = float(np.median(before)) if len(before) else float(values[0])
    bends = np.abs(np.diff(values, 2))
    noise = float(np.median(bends)) / _SPREAD_OF_MEDIAN if len(bends) else 0.0
    smooth, peak, final = median_filter(values, 3, mode="mirror"), float(values.max()), float(values[-1])

    def estimate(kind: str, value: float, change: float, **lines: float) -> Estimate:
        stds = {name.replace("_", " "): std for name, std in lines.items()}
        stds["known.sensor_gain"] = known.sensor_gain * abs(change)
        stds["known.sensor_offset"] = 0.0 if kind == "rise" else known.sensor_offset
        budget = [Contribution(source=source, std=std, share=None) for source, std in stds.items() if std]
        return combined(value, UNITS[kind], budget)

    # A reading that stands alone may be a glitch, or a pulse that the ticks barely caught.
    lone, rise = peak - float(smooth.max()), peak - start
    last = abs(final - float(smooth[-1]))
    return {
        "peak": estimate("peak", peak - ZERO_CELSIUS, rise, noise=noise, lone_reading=lone),
        "final": estimate("final", final - ZERO_CELSIUS, final - start, noise=noise, lone_reading=last),
        "rise": estimate("rise", rise, rise, noise=noise * math.sqrt(2), lone_reading=lone),
    }
