"""A sensor that has fallen off stays cold, or cools, while power goes in."""

import math

from ....protocols.phase import Sample
from ...config.safety import Limits
from ..trip import Trip, watts


class NoWarming:
    def __init__(self, sensor: str, limits: Limits) -> None:
        self._sensor = sensor
        self._limits = limits
        self._start: float | None = None
        self._time = self._heated_for = 0.0
        self._peak = self._power_at_peak = self._usual_power = 0.0

    def check(self, sample: Sample, heating: bool) -> Trip | None:
        value, power = sample.value(self._sensor), sample.value("heater.power") if heating else 0.0
        if math.isnan(value) or math.isnan(power):
            return None
        step, self._time = sample.time - self._time, sample.time
        if self._start is None or not (self._heated_for or heating):
            self._start = value
        self._heated_for += step if power > 0 else 0.0
        self._usual_power += (power - self._usual_power) * min(1.0, 3 * step / (self._heated_for or math.inf))
        # After an overshoot, a controller has cut the power already when the sensor peaks.
        if value >= self._peak or power <= 0.9 * max(self._power_at_peak, self._usual_power):
            self._peak, self._power_at_peak = value, power
        limits, fall, rise = self._limits, self._peak - value, self._peak - self._start
        if fall > max(min(limits.max_drift, max(2 * limits.min_warming, rise / 4)), rise / 10):
            return self._trip(f"has fallen by {fall:.1f} K", power)
        if power > 0 and self._heated_for > limits.warming_time and value < self._start + limits.min_warming:
            return self._trip(f"has not warmed in {self._heated_for:.0f} s", power)
        return None

    def _trip(self, words: str, power: float) -> Trip:
        return Trip("no_warming", f"{self._sensor} {words} with {watts(power)} going in; has it come off?")
