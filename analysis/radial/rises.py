"""From the channels as read to rises above the tube's uniform start, which is all that the model knows."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..lags import ramped_lags
from ..measurements import Array, Measurements, Series
from ..noise import level
from .settings import RadialKnown, WallFilter
from .wall import Excitation

_SHORTEST_BASELINE = 5
_FARTHEST_FROM_AMBIENT = 3.0


class Unusable(Exception):
    """The data cannot be fitted, for the reason given."""


@dataclass(frozen=True)
class Rise:
    """A channel's readings above `zero`, its reading at the start, which is known to within `std`."""

    series: Series
    zero: float
    std: float = 0.0


@dataclass(frozen=True)
class Rises:
    heated: Rise
    """The inner wall or, with a `filter`, the resistor."""
    surface: Rise
    air: Rise | None
    filter: WallFilter | None
    lag: float
    warmth: float = 0.0
    """How far from ambient the whole tube may have started, although the baseline was taken as level."""
    on_baseline: bool = False

    def excitation(self, *times: Array) -> Excitation:
        """On one time base, which holds the surface's times and any others given."""
        heated = self.heated.series
        others = [self.surface.series.time, *times, *([self.air.series.time] if self.air else [])]
        time = np.unique(np.concatenate([heated.time, *others]))
        time = time[(time >= heated.time[0]) & (time <= heated.time[-1])]
        air = self.air.series.at(time) if self.air else None
        return self.excited(time, heated.at(time), air)

    def excited(self, time: Array, heated: Array, air: Array | None = None) -> Excitation:
        if self.filter is None:
            return Excitation(time, heated, air, self.lag)
        return Excitation(time, filtered(self.filter, time, heated, air), air, self.lag)

    def thinned(self, most: int) -> "Rises":
        def thin(rise: Rise) -> Rise:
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


def find_rises(data: Measurements, known: RadialKnown) -> Rises:
    source = _source(data, known)
    offsets = {source: known.inner_offset, "surface": known.surface_offset, "ambient": 0.0}
    readings = {name: data.channels[name].good() for name in offsets if name in data.channels}
    for name in (source, "surface"):
        if name not in readings or len(readings[name].time) < 2:
            raise Unusable(f"too few data: {name} has no readings to speak of")
    if "ambient" in readings and len(readings["ambient"].time) < 2:
        del readings["ambient"]
    baselines = {name: series.values[series.time <= 0] for name, series in readings.items()}
    on_baseline = all(len(values) >= _SHORTEST_BASELINE for values in baselines.values())
    if on_baseline:
        zeros = {name: level(values) for name, values in baselines.items()}
        ambient = zeros["ambient"][0] if "ambient" in zeros else known.ambient
        warmth = _warmth({name: zeros[name][0] - offsets[name] for name in (source, "surface")}, ambient)
    else:
        ambient, warmth = _ambient(readings.get("ambient"), known)
        zeros = {name: (ambient + offsets[name], 0.0) for name in readings}
    rises = {
        name: Rise(Series(s.time, s.values - zeros[name][0]), *zeros[name]) for name, s in readings.items()
    }
    heated = _from_the_start(rises[source], readings["surface"].time[0])
    surface = replace(rises["surface"], series=rises["surface"].series.between(end=heated.series.time[-1]))
    wall_filter = known.filter if source == "resistor" else None
    return Rises(heated, surface, rises.get("ambient"), wall_filter, known.inner_lag, warmth, on_baseline)


def _source(data: Measurements, known: RadialKnown) -> str:
    if "inner" in data.channels or "resistor" not in data.channels:
        return "inner"
    if known.filter is None:
        raise InputError(
            "known.filter: needed where only the resistor is measured; see `thermorig calibrate filter`"
        )
    return "resistor"


def _ambient(measured: Series | None, known: RadialKnown) -> tuple[float, float]:
    if measured is not None:
        return level(measured.values[: max(_SHORTEST_BASELINE, len(measured.values) // 50)])
    if known.ambient is None:
        raise InputError("known.ambient: this key is missing; add it, measure ambient, or record a baseline")
    return known.ambient, 0.0


def _warmth(starts: dict[str, float], ambient: float | None) -> float:
    """Sensors may disagree with the air. Where both do so alike, it may be the tube that does."""
    if ambient is None:
        return 0.0
    excess = {name: start - ambient for name, start in starts.items()}
    for name, kelvin in excess.items():
        if abs(kelvin) > _FARTHEST_FROM_AMBIENT:
            raise Unusable(
                f"{name} starts {abs(kelvin):.1f} K {'above' if kelvin > 0 else 'below'} ambient: "
                "the specimen had not settled, or the sensor or the ambient temperature is wrong"
            )
    return max(min(excess.values()), -max(excess.values()), 0.0)


def _from_the_start(heated: Rise, first_surface: float) -> Rise:
    """Heating began at t = 0 at the latest, so readings that begin later have a gap before them."""
    series, start = heated.series, min(first_surface, 0.0)
    if series.time[0] <= start:
        return heated
    before = np.unique([start, 0.0] if series.time[0] > 0 else [start])
    return replace(
        heated, series=Series(np.append(before, series.time), np.append(0 * before, series.values))
    )
