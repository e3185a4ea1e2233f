"""From the channels as read to rises above the tube's uniform start, which is all that the model knows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...fitting.unusable import UnusableError
from ...inputs.errors import InputError
from ...inputs.measurements import Array, Series
from ..lags import ramped_lags
from .model import Excitation
from .settings import RadialKnown, RadialProblem, WallFilter
from .tidying import FEWEST_READINGS, MOST_READINGS, SHORTEST_BASELINE, end_of_power, tidied

_FARTHEST_FROM_AMBIENT = 3.0
_LARGEST_SWING = 0.4  # K rms, of a room's thermostat


@dataclass(frozen=True)
class Zeroed:
    """A channel's readings above `zero`, which is its reading at the start."""

    series: Series
    zero: float
    baseline: float = 0.0
    """The time over which `zero` was averaged, if it was measured."""


@dataclass(frozen=True)
class Readings:
    heated: Zeroed
    """The inner wall or, with a `filter`, the resistor."""
    surface: Zeroed
    air: Zeroed | None
    filter: WallFilter | None = None
    warmth: float = 0.0
    """How far from ambient the whole tube may have started, although its baseline was taken as zero."""
    power: Series | None = None
    resistor: Zeroed | None = None
    """Beside the `power`."""
    whole: Zeroed | None = None

    @property
    def swing(self) -> float:
        """By how much the air wanders, as a standard deviation."""
        return min(float(np.std(self.air.series.thinned(30).values)), _LARGEST_SWING) if self.air else 0.0

    @property
    def on_baseline(self) -> bool:
        return self.surface.baseline > 0

    def times(self, *more: Array) -> Array:
        """Of the heated channel, with any `more`, and with the other channels' where it is sparse."""
        own = self.heated.series.time
        others = np.concatenate([rise.series.time for rise in (self.surface, self.air) if rise])
        others = others[(others > own[0]) & (others < own[-1])]
        sparse = np.diff(own)[np.searchsorted(own, others) - 1] > 2 * np.ptp(own) / MOST_READINGS
        return np.unique(np.concatenate([own, others[sparse], *more]))

    def excited(self, time: Array, heated: Array, air: Array | None = None, lag: float = 0.0) -> Excitation:
        inner = heated if self.filter is None else filtered(self.filter, time, heated, air)
        return Excitation(time, inner, air, lag)

    def thinned(self, most: int) -> "Readings":
        def thin(rise: Zeroed) -> Zeroed:
            return replace(rise, series=rise.series.thinned(most))

        air = thin(self.air) if self.air else None
        return replace(self, heated=thin(self.heated), surface=thin(self.surface), air=air)


def filtered(wall_filter: WallFilter, time: Array, resistor: Array, air: Array | None = None) -> Array:
    """The inner wall's rise. What the resistor does not hold of it follows the air."""
    signal = (wall_filter.gain - wall_filter.direct) * resistor
    if air is not None:
        signal = signal + (1 - wall_filter.gain) * air
    lagging = ramped_lags(time, signal, np.array([1 / wall_filter.time_constant]))[0]
    return np.asarray(wall_filter.direct * resistor + lagging)


def find_readings(problem: RadialProblem) -> Readings:
    known, ideal = problem.known, problem.options.assume_ideal
    channels = problem.data.channels if ideal else tidied(problem.data.channels)
    if "power" in channels:
        end = end_of_power(channels)
        channels = {name: series.between(end=end) for name, series in channels.items()}
    if "inner" in channels or "resistor" not in channels:
        readings = readings_between("inner", "surface", channels, known)
    elif known.filter is None:
        raise InputError("known.filter: needed without an inner sensor; see `thermorig calibrate filter`")
    else:
        readings = replace(readings_between("resistor", "surface", channels, known), filter=known.filter)
    if not ideal:  # a settled tube stands at the air's mean, and not at its reading of the moment
        readings = replace(readings, warmth=max(readings.warmth - np.sqrt(2) * readings.swing, 0.0))
    return _with_power(readings, channels, problem) if "power" in channels else readings


def readings_between(cause: str, effect: str, channels: Mapping[str, Series], known: RadialKnown) -> Readings:
    """With the channel `cause` as the heated one, and `effect` as the surface."""
    readings = _readings(cause, effect, channels)
    offsets = {cause: known.inner_offset or 0.0, effect: known.surface_offset or 0.0, "ambient": 0.0}
    resting = {name: series.between(end=0) for name, series in readings.items()}
    if all(len(series.time) >= SHORTEST_BASELINE for series in resting.values()):
        zeroed = {name: _zeroed(series, len(resting[name].time)) for name, series in readings.items()}
        ambient = zeroed["ambient"].zero if "ambient" in zeroed else known.ambient
        warmth = _warmth({name: zeroed[name].zero - offsets[name] for name in (cause, effect)}, ambient)
    else:
        zeroed, warmth = _above_ambient(readings, offsets, known.ambient), 0.0
    heated = _from_the_start(zeroed[cause], readings[effect].time[0])
    return Readings(heated, zeroed[effect], zeroed.get("ambient"), warmth=warmth)


def _with_power(readings: Readings, channels: Mapping[str, Series], problem: RadialProblem) -> Readings:
    if problem.specimen.length is None:
        raise InputError("specimen.length: this key is missing; add it, to find k from the power")
    end = readings.heated.series.time[-1]

    def like(name: str, other: Zeroed) -> Zeroed | None:
        series = channels[name].good().between(end=end) if name in channels else None
        if series is None or len(series.time) < FEWEST_READINGS:
            return None
        resting = len(series.between(end=0).time)
        if readings.on_baseline and resting:
            return _zeroed(series, resting)
        return Zeroed(Series(series.time, series.values - other.zero), other.zero)

    power, resistor = channels["power"].good(), like("resistor", readings.heated)
    if resistor is None:
        raise UnusableError(f"too few data: the fit needs {FEWEST_READINGS} readings of resistor")
    if not (power.between(end=end).values > 0).any():
        raise UnusableError("the power is never above zero")
    resistor, whole = _from_the_start(resistor, 0.0), like("whole", readings.surface)
    return replace(readings, power=power, resistor=resistor, whole=whole)


def _readings(cause: str, effect: str, channels: Mapping[str, Series]) -> dict[str, Series]:
    readings, end = {}, np.inf
    for name in (cause, effect, "ambient"):
        series = channels[name].good().between(end=end) if name in channels else None
        if series and len(series.time) >= FEWEST_READINGS:
            readings[name], end = series, readings.get(cause, series).time[-1]
        elif name != "ambient":
            raise UnusableError(f"too few data: the fit needs {FEWEST_READINGS} readings of {name}")
    return readings


def _zeroed(series: Series, count: int) -> Zeroed:
    zero = float(series.values[:count].mean())
    return Zeroed(Series(series.time, series.values - zero), zero, count * series.interval)


def _above_ambient(
    readings: dict[str, Series], offsets: dict[str, float], ambient: float | None
) -> dict[str, Zeroed]:
    measured = {}
    if air := readings.get("ambient"):
        measured["ambient"] = _zeroed(air, max(SHORTEST_BASELINE, len(air.time) // 50))
        ambient = measured["ambient"].zero
    if ambient is None:
        raise InputError("known.ambient: this key is missing; add it, measure ambient, or record a baseline")
    zeros = {name: ambient + offsets[name] for name in readings}
    return {
        name: Zeroed(Series(s.time, s.values - zeros[name]), zeros[name]) for name, s in readings.items()
    } | measured


def _warmth(starts: dict[str, float], ambient: float | None) -> float:
    """Sensors may disagree with the air. Where both do so alike, it may be the tube that does."""
    if ambient is None:
        return 0.0
    excess = {name: start - ambient for name, start in starts.items()}
    for name, kelvin in excess.items():
        if abs(kelvin) > _FARTHEST_FROM_AMBIENT:
            raise UnusableError(
                f"{name} starts {abs(kelvin):.1f} K {'above' if kelvin > 0 else 'below'} ambient: "
                "the specimen had not settled, or the sensor or the ambient temperature is wrong"
            )
    return max(min(excess.values()), -max(excess.values()), 0.0)


def _from_the_start(heated: Zeroed, first_surface: float) -> Zeroed:
    """Heating began at t = 0, so readings that begin later have a gap before them."""
    series, start = heated.series, min(first_surface, 0.0)
    if series.time[0] <= start:
        return heated
    before = np.unique([start, 0.0] if series.time[0] > 0 else [start])
    return replace(
        heated, series=Series(np.append(before, series.time), np.append(0 * before, series.values))
    )
