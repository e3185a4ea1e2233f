"""The heater's sensor against what the delivered power should have done, by the rig file's model."""

import math
from collections import deque

from ....analysis.inputs.units import ZERO_CELSIUS, celsius
from ....protocols.phase import Sample
from ...config.safety import HeaterModel, Limits
from ..trip import Trip
from .heat_while_off import air_temperatures
from .heating_history import HeatingHistory

_COOL_ROOM = ZERO_CELSIUS + 18


class FollowsModel:
    def __init__(self, sensor: str, history: HeatingHistory, model: HeaterModel, limits: Limits) -> None:
        self._sensor = sensor
        self._history = history
        self._model = model
        self._limits = limits
        self._under_way: deque[tuple[float, float]] = deque()  # until when each power has flowed
        self._time = -math.inf
        self._driven = 0.0

    def check(self, sample: Sample) -> Trip | None:
        history, model, now = self._history, self._model, self._history.now
        self._under_way.append((now.time, history.power))
        self._advance(now.time - model.dead_time)
        # A heater that began warm would have cooled meanwhile.
        air = min(history.start, *air_temperatures(sample) or [_COOL_ROOM])
        unheated = air + (history.start - air) * math.exp((history.began - now.time) / model.time_constant)
        shown, least = history.start + now.rise, unheated + (1 - model.tolerance) * self._driven
        if history.power <= 0 or shown >= least - self._limits.max_drift:
            return None
        expected = f"by heater.model the power should have made it {celsius(unheated + self._driven)}"
        return Trip("sensor_too_cold", f"{self._sensor} reads {celsius(shown)}, but {expected}; is it loose?")

    def _advance(self, until: float) -> None:
        model, self._time = self._model, max(self._time, self._history.began)
        while self._time < until:
            end, power = self._under_way[0]
            if end <= until:
                self._under_way.popleft()
            step, self._time = min(end, until) - self._time, min(end, until)
            self._driven -= (model.gain * power - self._driven) * math.expm1(-step / model.time_constant)
