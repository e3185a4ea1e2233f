"""The geometry of the charts, which `templates/charts.html` draws as SVG."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ....analysis.figures.labels import Label
from ....analysis.inputs.measurements import Series
from ....analysis.result import Estimate, Judgement
from ....analysis.verdicts.limits import COVERAGE_FACTOR
from ..numbers import exact

LEFT, RIGHT, TOP = 62, 712, 15
_TIME_SLOTS = 650


@dataclass(frozen=True)
class Axis:
    """Takes the values from `low` to `high` to the coordinates from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, values: Iterable[float], start: float, end: float, least: float = 0.0) -> Self:
        """With some room at each end, and a span of at least `least`."""
        low, *_, high = sorted([*values] * 2)
        half = 0.56 * max(high - low, least, 1e-6 * abs(high)) or 1.0
        return cls((low + high) / 2 - half, (low + high) / 2 + half, start, end)

    def at(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade >= rough)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(count * step), exact(count * step)) for count in counts]


class Phase(NamedTuple):
    name: str
    left: float
    right: float


@dataclass(frozen=True)
class History:
    """Channels of one unit against time."""

    label: str
    x: Axis
    time_unit: str
    y: Axis
    paths: dict[str, str]
    phases: list[Phase]


class Point(NamedTuple):
    """A result, in its place among the others."""

    slot: int
    label: str
    estimate: Estimate
    judgement: Judgement | None


class Mark(NamedTuple):
    """Where a value, its interval and its limits lie along an axis. An absent limit is the axis's end."""

    value: float
    low: float
    high: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Strip:
    """Results side by side, against their limits."""

    shown: Label
    y: Axis
    pitch: float
    marks: list[tuple[float, Point, Mark]]
    bands: list[tuple[float, float, Mark]]
    """Neighbours with equal limits share one."""


def history(
    label: str, channels: Mapping[str, Series], states: Sequence[tuple[float, str]], end: float, height: int
) -> History | None:
    """None where no channel has a reading."""
    good = {name: values for name, s in channels.items() if len(values := s.good().values)}
    if not good or end <= 0:
        return None
    time_unit, seconds = ("min", 60) if end > 600 else ("s", 1)
    x = Axis(0, end / seconds, LEFT, RIGHT)
    y = Axis.around((float(f(v)) for v in good.values() for f in (np.min, np.max)), TOP + height, TOP, 1.0)
    edges = itertools.pairwise([*(x.at(time / seconds) for time, _ in states), RIGHT])
    phases = [Phase(name, *edge) for (_, name), edge in zip(states, edges, strict=True)]
    return History(label, x, time_unit, y, {name: _path(channels[name], end, y) for name in good}, phases)


def _path(series: Series, end: float, y: Axis) -> str:
    """The extremes of each slot of time, so that no spike is lost. A slot of bad readings breaks the line."""
    slots, starts = np.unique((series.time / end * _TIME_SLOTS).round(), return_index=True)
    lows, highs = (extreme.reduceat(series.values, starts).tolist() for extreme in (np.fmin, np.fmax))
    steps, last = [], None
    for slot, low, high in zip(slots.tolist(), lows, highs, strict=True):
        if math.isnan(low):
            last = None
            continue
        near, far = (y.at(v) for v in ((high, low) if last is not None and last > high else (low, high)))
        across = LEFT + slot * (RIGHT - LEFT) / _TIME_SLOTS
        steps.append(f"{'M' if last is None else 'L'}{across:g} {near:g}V{far:g}")
        last = low
    return "".join(steps)


def gauge(estimate: Estimate | None, judgement: Judgement) -> Mark | None:
    """One result against its limits, from 0 to 100."""
    if estimate is None or estimate.value is None:
        return None
    values = _values(estimate, judgement)
    return Mark(*map(Axis.around(filter(math.isfinite, values), 0, 100).at, values))


def strip(shown: Label, points: Sequence[Point], height: int = 150) -> Strip:
    """Each point must have a value, and the slots must rise from 0."""
    values = [_values(point.estimate, point.judgement, shown.factor) for point in points]
    y = Axis.around(filter(math.isfinite, itertools.chain(*values)), TOP + height, TOP)
    pitch = (RIGHT - LEFT) / (points[-1].slot + 1)
    marks = [
        (round(LEFT + (point.slot + 0.5) * pitch, 1), point, Mark(*map(y.at, own)))
        for point, own in zip(points, values, strict=True)
    ]
    bands = []
    for _, alike in itertools.groupby(marks, lambda placed: (placed[2].lower, placed[2].upper)):
        (left, point, mark), *_, (right, _, _) = [*alike] * 2
        if point.judgement:
            bands.append((left - pitch / 2, right + pitch / 2, mark))
    return Strip(shown, y, pitch, marks, bands)


def _values(estimate: Estimate, judgement: Judgement | None, factor: float = 1.0) -> list[float]:
    """In the order of `Mark`, and in the printed unit."""
    assert estimate.value is not None
    value, margin = estimate.value, COVERAGE_FACTOR * (estimate.std or 0.0)
    lower = -math.inf if judgement is None or judgement.lower is None else judgement.lower
    upper = math.inf if judgement is None or judgement.upper is None else judgement.upper
    return [v * factor for v in (value, value - margin, value + margin, lower, upper)]
