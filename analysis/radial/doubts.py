"""How the flaws of the measured inputs (noise, gaps, the zero of each sensor) show at the surface."""

import numpy as np

from ..measurements import Array, Series
from ..noise import Spectrum, density_of
from .rises import Rises, Unusable
from .wall import Wall

_GAP = 2.5
"""In usual intervals."""


def passed_on(rises: Rises, wall: Wall, gain: float) -> Spectrum:
    """The spectral density of the inputs' noise at the surface."""
    heated = density_of(_late(rises.heated.series))
    air = density_of(rises.air.series) if rises.air else np.zeros_like

    def density(frequency: Array) -> Array:
        from_inner, from_air = wall.transmission(frequency)
        from_inner = from_inner * (1 + (frequency * rises.lag) ** 2)
        if rises.filter:
            turn = (frequency * rises.filter.time_constant) ** 2
            from_inner *= (rises.filter.gain**2 + rises.filter.direct**2 * turn) / (1 + turn)
        return np.asarray(gain**2 * (from_inner * heated(frequency) + from_air * air(frequency)))

    return density


def disturbances(rises: Rises, wall: Wall, gain: float) -> list[Array]:
    """The patterns that one standard deviation of each doubt leaves in the surface's readings."""
    bumps, at = _bumps(rises.heated.series), rises.surface.series.time
    time = rises.excitation(bumps.time).time
    ones = np.ones_like(time)

    def response(heated: Array, air: Array | None = None) -> Array:
        return gain * np.interp(at, time, wall.surface(rises.excited(time, heated, air)))

    patterns = [response(bumps.at(time))] if bumps.values.any() else []
    if not rises.on_baseline:
        return [*patterns, rises.warmth * (gain - response(ones, ones))] if rises.warmth else patterns
    air_std = np.hypot(rises.warmth, rises.air.std if rises.air else 0.0)
    zeros = [
        response(rises.heated.std * ones),
        response(0 * ones, air_std * ones),
        rises.surface.std + 0 * at,
    ]
    return [*patterns, *zeros]


def _late(series: Series) -> Series:
    """Past its first third the heating is smooth, and what is rough is noise."""
    return series.between(start=series.time[-1] - (series.time[-1] - max(series.time[0], 0)) * 2 / 3)


def _bumps(heated: Series) -> Series:
    """How far the truth may lie from the straight line that bridges each gap.

    It bends the more, the more it changes across the gap, and the more of the time so far the gap takes.
    """
    steps, changes = np.diff(heated.time), np.abs(np.diff(heated.values))
    gaps = np.flatnonzero(steps > _GAP * np.median(steps))
    for gap in gaps[changes[gaps] > np.ptp(heated.values) / 2]:
        start, end = heated.time[gap : gap + 2]
        raise Unusable(f"the inner readings miss most of the rise, from {start:.0f} to {end:.0f} s")
    elapsed = np.maximum(heated.time[gaps + 1], steps[gaps])
    noise = np.median(changes) * np.sqrt(steps[gaps] / steps[gaps].sum())
    heights = np.hypot(0.4 * changes[gaps] * steps[gaps] / elapsed, noise)
    time = np.insert(heated.time, gaps + 1, heated.time[gaps] + steps[gaps] / 2)
    return Series(time, np.insert(np.zeros_like(heated.time), gaps + 1, heights))
