"""What a report shows of a recording: its course, a few frames, its events and its checksum."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...analysis.errors import InputError
from ...analysis.measurements import Series
from ...analysis.units import ZERO_CELSIUS
from ...drivers.samples import Quality
from ..messages import Preview
from ..recording.format import RunEvent
from ..recording.stored import StoredRun
from ..remote_preview import Picture, draw
from .charts import History, history

_CHARTS = {"K": ("Temperature (°C)", 210), "level": ("Camera level", 100), "W": ("Power (W)", 80)}
_LONGEST_SIDE = 320
_EVENTS_AT_EACH_END = 60


@dataclass
class Evidence:
    events: list[RunEvent | int]
    """A number stands for that many events left out."""
    frames: int
    duration: float = 0.0
    charts: list[History] = field(default_factory=list)
    pictures: list[tuple[float, Picture]] = field(default_factory=list)
    checksum: str | None = None
    damage: str | None = None
    """Why the rest could not be read."""


def gather(run: StoredRun) -> Evidence:
    evidence = Evidence(_abridged(sorted(run.events, key=lambda event: event.time)), len(run.frame_times))
    try:
        evidence.duration, evidence.charts = _course(run)
        evidence.checksum = run.checksum()
        evidence.pictures = _pictures(run)
    except InputError as error:
        evidence.damage = str(error)
    return evidence


def _abridged(events: list[RunEvent]) -> list[RunEvent | int]:
    left_out = len(events) - 2 * _EVENTS_AT_EACH_END
    if left_out < 2:
        return [*events]
    return [*events[:_EVENTS_AT_EACH_END], left_out, *events[-_EVENTS_AT_EACH_END:]]


def _course(run: StoredRun) -> tuple[float, list[History]]:
    drawn: dict[str, dict[str, Series]] = {unit: {} for unit in _CHARTS}
    end = max((event.time for event in run.events), default=0.0)
    for name, unit in run.header.bench.channels.items():
        if unit in drawn:
            series = run.series(name)
            drawn[unit][name] = Series(series.time, series.values - ZERO_CELSIUS * (unit == "K"))
            end = float(series.time.max(initial=end))
    states = [(event.time, event.name) for event in run.events if event.kind == "state"]
    charts = (history(label, drawn[unit], states, end, height) for unit, (label, height) in _CHARTS.items())
    return end, [chart for chart in charts if chart]


def _pictures(run: StoredRun) -> list[tuple[float, Picture]]:
    """The good frames nearest to the start, the first third and the end of the heating, and the last one."""
    view, good = run.header.view, np.flatnonzero(run.frame_quality == Quality.GOOD)
    if view is None or not len(good):
        return []
    times, marks = run.frame_times[good], run.marks
    start, end = marks.get("heat_on", times[0]), min(marks.get("heat_off", math.inf), times[-1])
    moments = (start, start + (end - start) / 3, end, times[-1])
    pictures = []
    for index in sorted({int(good[np.abs(times - moment).argmin()]) for moment in moments}):
        pixels = run.pixels(index)
        image = view.calibration.to_kelvin(pixels) if view.calibration else pixels.astype(np.float32)
        preview = Preview(
            image=image, unit="K" if view.calibration else "level", region=view.slices(image.shape)
        )
        pictures.append((float(run.frame_times[index]), draw(preview, _LONGEST_SIDE)))
    return pictures
