"""How the flaws of the measured inputs (noise, gaps, the zero of each sensor) show at the surface."""

from functools import cached_property

import numpy as np

from ...fitting.noise import Spectrum, density_of
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Series
from .model import Wall
from .readings import Readings, Zeroed

_GAP = 2.5
"""In usual intervals."""
_UNEVEN = 30.0
"""By this factor the noise of a sound sensor may seem to differ from one part of a run to another."""


class InputNoise:
    def __init__(self, readings: Readings, wall: Wall, gain: float, lag: float) -> None:
        self._rises, self._wall, self._gain, self._lag = readings, wall, gain, lag

    @cached_property
    def _heated_noise(self) -> Spectrum:
        """Capped by that of its quietest part, so that a sensor that jumps does not pass for a noisy one."""
        late = _late(self._rises.heated.series)
        parts = [
            density_of(Series(*part)) for part in np.array_split(np.array([late.time, late.values]), 3, 1)
        ]
        whole = density_of(late)
        return lambda frequency: np.minimum(
            whole(frequency), _UNEVEN * np.min([part(frequency) for part in parts], axis=0)
        )

    @cached_property
    def _air_noise(self) -> Spectrum:
        return density_of(self._rises.air.series) if self._rises.air else np.zeros_like

    def passed_on(self, frequency: Array) -> Array:
        """The spectral density of the inputs' noise at the surface."""
        from_inner, from_air = self._wall.transmission(frequency)
        from_inner = from_inner * (1 + (frequency * self._lag) ** 2)
        if wall_filter := self._rises.filter:
            turn = (frequency * wall_filter.time_constant) ** 2
            from_inner *= (wall_filter.gain**2 + wall_filter.direct**2 * turn) / (1 + turn)
        density = from_inner * self._heated_noise(frequency) + from_air * self._air_noise(frequency)
        return np.asarray(self._gain**2 * density)

    def patterns(self) -> list[Array]:
        """What one standard deviation of each other flaw leaves in the surface's readings."""
        readings, bumps = self._rises, _bumps(self._rises.heated.series)
        time = readings.times(bumps.time)
        ones = np.ones_like(time)

        def response(heated: Array, air: Array | None = None) -> Array:
            surface = self._wall.surface(readings.excited(time, heated, air, self._lag))
            return self._gain * np.interp(readings.surface.series.time, time, surface)

        patterns = [response(bumps.at(time))] if bumps.values.any() else []
        air_zero = _std_of_zero(readings.air, self._air_noise) if readings.air else 0.0
        if readings.on_baseline:
            patterns.append(response(_std_of_zero(readings.heated, self._heated_noise) * ones))
            patterns.append(response(0 * ones, np.hypot(readings.warmth, air_zero) * ones))
        elif air_zero:  # the air's zero is then every channel's
            patterns.append(air_zero * (1 - response(ones, ones)))
        return patterns


def _std_of_zero(rise: Zeroed, noise: Spectrum) -> float:
    """The error of a mean over the baseline. A reading that never flickers also keeps its rounding error."""
    first = rise.series.values[0]
    rounding = rise.series.resolution**2 / 12 if abs(first) < 1e-9 else 0.0
    return float(np.sqrt(noise(np.array([np.pi / 2 / rise.baseline]))[0] / rise.baseline + rounding))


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
        raise UnusableError(f"the inner readings miss most of the rise, from {start:.0f} to {end:.0f} s")
    elapsed = np.maximum(heated.time[gaps + 1], steps[gaps])
    noise_at_ends = 1.5 * np.median(changes) * np.sqrt(steps[gaps] / steps[gaps].sum())
    heights = np.hypot(0.4 * changes[gaps] * steps[gaps] / elapsed, noise_at_ends)
    time = np.insert(heated.time, gaps + 1, heated.time[gaps] + steps[gaps] / 2)
    return Series(time, np.insert(np.zeros_like(heated.time), gaps + 1, heights))
