"""The temperatures along the bar, from thermocouples or from strips of a camera's frames."""

from dataclasses import dataclass

import numpy as np

from ...fitting.shutter import without_sawtooth
from ...fitting.unusable import UnusableError
from ...inputs.measurements import Array, Frames, Series
from .settings import RodProblem

_STRIPS = 6
_FEWEST_READINGS, _MOST_READINGS = 20, 1500
_LEAST_CHANGE = 10.0  # in standard deviations of one reading


@dataclass(frozen=True)
class Sensor:
    name: str
    distance: float
    series: Series
    along: float | None = None
    """For a strip of the frames, its place across the region, from 0 to 1."""


def sensors_of(problem: RodProblem) -> list[Sensor]:
    """Nearest first, over the time that the nearest covers."""
    known, data = problem.known, problem.data
    if known.camera_span:
        sensors = _strips(data.frames, *known.camera_span)
    else:
        named = {name: distance for name, distance in known.thermocouples.items() if name in data.channels}
        sensors = [Sensor(name, distance, data.channels[name].good()) for name, distance in named.items()]
    sensors = sorted((s for s in sensors if len(s.series.time) >= _FEWEST_READINGS), key=lambda s: s.distance)
    if len(sensors) < 2:
        raise UnusableError(f"too few data: the fit needs two places with {_FEWEST_READINGS} readings each")
    span = max(s.series.time[0] for s in sensors), sensors[0].series.time[-1]
    sensors = [
        Sensor(s.name, s.distance, s.series.between(*span).thinned(_MOST_READINGS), s.along) for s in sensors
    ]
    if min(len(s.series.time) for s in sensors) < _FEWEST_READINGS:
        raise UnusableError("too few data: the sensors' readings hardly overlap in time")
    for sensor in sensors[:2]:
        values = sensor.series.values
        if not np.ptp(values) > _LEAST_CHANGE * np.std(np.diff(values, 2)) / np.sqrt(6):
            raise UnusableError(f"{sensor.name} hardly changes; heat more, or move it nearer to the heater")
    return sensors


def denoised(series: Series) -> Series:
    """Without the frequencies that hold only noise. A slower bar would fit better by smoothing it."""
    from scipy.fft import dct, idct
    from scipy.ndimage import uniform_filter1d

    steps = np.diff(series.time)
    if steps.max() > 3 * np.median(steps):
        return series
    trend = np.linspace(series.values[0], series.values[-1], len(series.time))
    modes = dct(series.values - trend, norm="ortho")
    noise, power = np.mean(modes[2 * len(modes) // 3 :] ** 2), uniform_filter1d(modes**2, 9)
    return Series(series.time, trend + idct(modes * (power > 3 * noise), norm="ortho"))


def _strips(frames: Frames | None, left: float, right: float) -> list[Sensor]:
    if frames is None or frames.shape[1] < _STRIPS:
        raise UnusableError(f"too few data: the fit needs frames of at least {_STRIPS} columns")
    width = frames.shape[1]
    # Narrow strips, since the mean over a wide one is not the temperature at its middle.
    size = max(1, width // 40)
    firsts = np.linspace(0, width - size, _STRIPS + 2)[1:-1].round().astype(int)
    means = np.array(
        [[_mean(frame[:, first : first + size].astype(float)) for first in firsts] for frame in frames]
    )
    # The camera's drift is common to all, and shows best where the bar changes least.
    calmest = Series(frames.time, means[:, -1 if right > left else 0])
    corrected = without_sawtooth(calmest)
    if len(corrected.time):
        means -= Series(corrected.time, calmest.good().values - corrected.values).at(frames.time)[:, None]
    return [
        Sensor(f"strip{number}", left + along * (right - left), Series(frames.time, values).good(), along)
        for number, (along, values) in enumerate(zip((firsts + size / 2) / width, means.T, strict=True), 1)
    ]


def _mean(pixels: Array) -> float:
    good = pixels[np.isfinite(pixels)]
    return float(good.mean()) if 2 * good.size > pixels.size else np.nan
