"""Steady state, judged on slope and scatter over a window."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..analysis.inputs.settings import Duration, Quantity, Settings, TemperatureStep
from .phase import Sample

_LOOKS_PER_WINDOW = 20
_LOOKS_IN_A_ROW = 3
_FEWEST_READINGS = 3


class Steadiness(Settings):
    window: Duration = 120.0
    max_slope: Annotated[float, Quantity("K/s", gt=0)] = 0.05 / 60
    """A slope that the sensor's noise cannot tell from zero also counts as steady."""
    max_scatter: TemperatureStep = 0.1
    """About the straight line, beyond the sensor's own noise."""


@dataclass(frozen=True)
class Trend:
    """A straight line through one channel's window."""

    mean: float
    slope: float
    slope_error: float
    excess_scatter: float

    @classmethod
    def of(cls, points: Iterable[tuple[float, float]]) -> "Trend":
        time, values = np.array(list(points)).T
        time -= time.mean()
        slope = time @ values / (time @ time)
        residuals = values - values.mean() - slope * time
        # Differences between neighbours hold the noise, and hardly any of a slow wander.
        noise = math.sqrt(np.mean(np.diff(residuals) ** 2) / 2)
        excess = math.sqrt(max(0.0, residuals.var() - 1.5 * noise**2))
        return cls(values.mean(), slope, noise / math.sqrt(time @ time), excess)

    def flatter_than(self, slope: float) -> bool:
        return abs(self.slope) <= max(slope, 2 * self.slope_error)


class SteadyState:
    """Watches channels until all are steady at several looks in a row."""

    def __init__(self, channels: Iterable[str], criteria: Steadiness) -> None:
        self.trends: dict[str, Trend] = {}
        self.status = "filling the window"
        self._criteria = criteria
        self._points: dict[str, deque[tuple[float, float]]] = {name: deque() for name in channels}
        self._next_look: float | None = None
        self._streak = 0

    @property
    def reached(self) -> bool:
        return self._streak >= _LOOKS_IN_A_ROW

    def add(self, sample: Sample) -> None:
        window = self._criteria.window
        for name, points in self._points.items():
            reading = sample.readings.get(name)
            if reading is not None and reading.good and (not points or reading.time > points[-1][0]):
                points.append((reading.time, reading.value))
            while len(points) > _FEWEST_READINGS and points[0][0] < sample.time - window:
                points.popleft()
        if self._next_look is None:
            self._next_look = sample.time + window
        if sample.time >= self._next_look:
            self._next_look = sample.time + window / _LOOKS_PER_WINDOW
            objection = next(filter(None, (self._look(name, sample) for name in self._points)), None)
            self._streak = 0 if objection else self._streak + 1
            self.status = objection or "steady"

    def _look(self, name: str, sample: Sample) -> str | None:
        points = self._points[name]
        if len(points) < _FEWEST_READINGS or points[-1][0] - points[0][0] < self._criteria.window / 2:
            return f"too few readings of {name}"
        if math.isnan(sample.value(name)):
            return f"no reading of {name}"
        trend = self.trends[name] = Trend.of(points)
        if not trend.flatter_than(self._criteria.max_slope):
            return f"{name} drifts by {60 * trend.slope:+.2f} K/min"
        if trend.excess_scatter > self._criteria.max_scatter:
            return f"{name} wanders by {trend.excess_scatter:.2f} K"
        return None
