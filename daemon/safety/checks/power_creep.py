"""A controller whose sensor sticks near the setpoint slowly winds the power up.

Holding a temperature takes ever less power as the surroundings soak. A draught can make it take more, so
this trips only where, were the sensor wrong, the power would carry the heater over the limit.
"""

import math

from ....analysis.inputs.units import celsius
from ...config.safety import Limits
from ..trip import Trip, watts
from .heating_history import HeatingHistory, Mark, mean_power

_DRAUGHT = 0.15  # of the rise


class PowerCreep:
    def __init__(self, sensor: str, history: HeatingHistory, limits: Limits) -> None:
        self._sensor = sensor
        self._history = history
        self._limits = limits
        self._capacity = math.inf  # at most
        self._span_began = history.now
        self._spans = 0
        self._least = self._trips_at = math.inf
        self._trip: Trip | None = None

    def check(self) -> Trip | None:
        history, now = self._history, self._history.now
        if not history.marks or now.rise <= 0:
            return None
        if history.marks[-1] is now:
            self._capacity = min(self._capacity, now.energy / now.rise)
            self._span_began, self._spans, self._least, self._trips_at = now, 0, math.inf, math.inf
        climb = self._capacity * now.rise / history.peak_power
        if now.time - self._span_began.time >= max(self._limits.warming_time, climb / 8):
            # In the first span, heat that is still on its way to the sensor may stand in for power.
            if self._spans and self._trips_at == math.inf:
                self._judge(self._span_began, now)
            self._span_began, self._spans = now, self._spans + 1
        return self._trip if now.time >= self._trips_at else None

    def _judge(self, first: Mark, last: Mark) -> None:
        history, limits, span = self._history, self._limits, last.time - first.time
        power = mean_power(first, last)
        self._least = min(self._least, power)
        unseen = self._capacity * history.band / span  # goes in or out of store within the band
        rise = last.rise * power / (self._least + unseen)
        hidden, hottest = rise - last.rise, history.start + rise
        if hottest >= limits.max_temperature and hidden > max(limits.max_drift, _DRAUGHT * last.rise):
            stays = f"stays at {celsius(history.start + last.rise)}"
            grown = f"the power has grown from {watts(self._least)} to {watts(power)}"
            self._trip = Trip("sensor_stuck", f"{self._sensor} {stays} though {grown}; has it frozen?")
            self._trips_at = last.time + 2 * history.delay  # it may be about to answer a new setpoint
