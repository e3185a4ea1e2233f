"""Where the heat is meant to rise and fall, a sensor may cool under power, or warm very slowly.

But power well above what its temperature has taken so far must warm it, whatever came before.
"""

import math

from ....protocols.phase import Sample
from ...config.safety import Limits
from ..trip import Trip, watts
from .heat_while_off import CHAMBER

_OVER_THE_MEAN, _OVER_THE_PEAK = 2.0, 1.25  # margins on the loss, for radiation and draughts
_NEGLIGIBLE = 0.02  # of the full power


class AnswersSurplus:
    def __init__(self, sensor: str, full_power: float, limits: Limits) -> None:
        self.extra_loss = 1.0
        """The factor by which a fan or a chamber may raise the loss."""
        self._sensor = sensor
        self._full_power = full_power
        self._limits = limits
        self._time = self._energy = self._area = self._surplus = self._peak_power = self._peak_rise = 0.0
        self._coldest = self._reference = math.inf

    def check(self, sample: Sample, heating: bool) -> Trip | None:
        value, power = sample.value(self._sensor), sample.value("heater.power") if heating else 0.0
        if math.isnan(value) or math.isnan(power):
            return None
        step, self._time, limits = sample.time - self._time, sample.time, self._limits
        self._energy += power * step
        if not self._energy:
            self._coldest = self._reference = value
            return None
        self._coldest = min(self._coldest, value)
        air = chamber if math.isfinite(chamber := sample.value(CHAMBER)) else self._coldest
        rise = max(0.0, value - air - limits.min_warming)
        self._area += rise * step
        self._peak_power, self._peak_rise = max(self._peak_power, power), max(self._peak_rise, rise)
        self._surplus += (power - self._most_loss() * rise - _NEGLIGIBLE * self._full_power) * step
        if self._surplus <= 0 or value >= self._reference + limits.min_warming:
            self._surplus, self._reference = 0.0, value
        collapsed = self._reference - value > max(rise, limits.max_drift)
        if self._surplus <= limits.warming_time * self._full_power / (3 if collapsed else 1):
            return None
        message = f"{self._sensor} does not warm with {watts(power)} going in; has it come off?"
        return Trip("no_warming", message)

    def _most_loss(self) -> float:
        """In W/K. Some of the energy is in store, and the peak was reached on no more than the peak power."""
        feeblest = self._full_power / self._limits.max_drift
        if not self._area:
            return feeblest
        mean, peak = self._energy / self._area, self._peak_power / self._peak_rise
        return min(feeblest, self.extra_loss * min(_OVER_THE_MEAN * mean, _OVER_THE_PEAK * peak))
