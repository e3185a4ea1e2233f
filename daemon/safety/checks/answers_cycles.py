"""A sensor that stands still while the power comes and goes has frozen.

What it should do is told by the most sluggish heater that could have made its readings so far.
"""

import math

from ....analysis.inputs.units import celsius
from ...config.safety import Limits
from ..trip import Trip
from .heating_history import HeatingHistory

_SWING = 4.0  # in bands; a sensor that counts as level may move by two
_CYCLES = 3
_TROUGH = 0.1  # of the crest's power. A controller that makes up for the room never goes so low.


class AnswersCycles:
    def __init__(self, sensor: str, history: HeatingHistory, limits: Limits) -> None:
        self._sensor = sensor
        self._history = history
        self._lag = limits.warming_time / 3
        self._capacity = self._loss = math.inf  # at most
        self._time = self._power = self._rise = self._turn = self._crest = 0.0
        self._falling = False
        self._unanswered = 0

    def check(self) -> Trip | None:
        history, now = self._history, self._history.now
        step, self._time = now.time - self._time, now.time
        self._power -= (history.power - self._power) * math.expm1(-step / self._lag)
        if not history.marks or min(now.rise, now.area) <= 0:
            return None
        if history.marks[-1] is now:
            self._capacity, self._loss = min(self._capacity, now.energy / now.rise), now.energy / now.area
            self._rise = self._turn = now.rise
            self._unanswered, self._crest = 0, 0.0
            return None
        if math.isfinite(self._loss):
            self._rise -= (self._power / self._loss - self._rise) * math.expm1(
                -step * self._loss / self._capacity
            )
            self._count(history.power)
        if self._unanswered < _CYCLES:
            return None
        stays = f"stays at {celsius(history.start + now.rise)} through {_CYCLES} cycles of the power"
        return Trip("sensor_stuck", f"{self._sensor} {stays}; has it frozen?")

    def _count(self, power: float) -> None:
        self._crest = max(self._crest, power)
        self._turn = (min if self._falling else max)(self._turn, self._rise)
        swung = abs(self._rise - self._turn) > _SWING * self._history.band
        if swung and (self._falling or power < _TROUGH * self._crest):
            self._unanswered += self._falling
            self._falling, self._turn = not self._falling, self._rise
