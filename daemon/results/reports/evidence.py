"""What a report shows of a recording: its course, its conditions, a few frames and its events."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....analysis.figures.colours import Colour, channel_colours
from ....analysis.inputs.errors import InputError
from ....analysis.inputs.measurements import Series
from ....analysis.inputs.units import ZERO_CELSIUS
from ....drivers.samples import Quality
from ...events.messages import Preview
from ...events.preview import Picture, draw
from ...records.format import RunEvent
from ...records.stored_run import StoredRun
from ..run_result import data_end
from .charts import History, history
from .conditions import conditions_in_words

_CHARTS = {"K": ("Temperature (°C)", 210), "level": ("Camera level", 100), "W": ("Power (W)", 80)}
_FRAME_WIDTH = 320
_EVENTS_AT_EACH_END = 60


class Film(NamedTuple):
    """Frames side by side in one picture, so that they share its scale. Its region is the first frame's."""

    times: list[float]
    picture: Picture


@dataclass
class Evidence:
    events: list[RunEvent | int]
    """A number stands for that many events left out."""
    frames: int
    colours: dict[str, Colour]
    duration: float = 0.0
    charts: list[History] = field(default_factory=list)
    conditions: list[tuple[str, str]] = field(default_factory=list)
    film: Film | None = None
    checksum: str | None = None
    damage: str | None = None
    """Why the rest could not be read."""


def gather(run: StoredRun, *, with_checksum: bool) -> Evidence:
    """The checksum decodes every frame. It is for runs that have no seal."""
    events = _abridged(sorted(run.events, key=lambda event: event.time))
    evidence = Evidence(events, len(run.frame_times), channel_colours(run.header.bench.channels))
    try:
        evidence.duration, evidence.charts = _course(run)
        evidence.conditions = conditions_in_words(run)
        evidence.checksum = run.checksum() if with_checksum else None
        evidence.film = _film(run)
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


def _film(run: StoredRun) -> Film | None:
    """The start, the first third and the end of the measurement, and the end of the run."""
    view, good = run.header.view, np.flatnonzero(run.frame_quality == Quality.GOOD)
    if view is None or not len(good):
        return None
    span = [run.marks.get("heat_on", 0.0), data_end(run)]
    first, last = np.maximum(np.searchsorted(run.frame_times[good], span, side="right") - 1, 0)
    chosen = np.unique(good[[first, first + (last - first) // 3, last, -1]])
    frames = [run.pixels(int(index)) for index in chosen]
    levels = np.hstack(frames)
    image = view.calibration.to_kelvin(levels) if view.calibration else levels.astype(np.float32)
    preview = Preview(image, "K" if view.calibration else "level", view.slices(frames[0].shape))
    return Film(run.frame_times[chosen].tolist(), draw(preview, _FRAME_WIDTH * len(chosen)))
