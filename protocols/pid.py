"""PID control of a heater's power."""

import math
from typing import Annotated

from simple_pid import PID

from ..analysis.inputs.settings import Delay, Duration, Quantity, Settings


class Gains(Settings):
    """power = kp · (error + ∫ error dt / ti − td · d temperature / dt)"""

    kp: Annotated[float, Quantity("W/K", gt=0)]
    ti: Duration
    td: Delay = 0.0


class PowerController:
    """Acts on power, in which a heater is linear, and never lets a bad reading become heat."""

    def __init__(self, gains: Gains, setpoint: float, max_power: float) -> None:
        self.setpoint = setpoint
        self._max_power = max_power
        self._integral_gain = gains.kp / gains.ti
        self._pid = PID(gains.kp, 0.0, gains.kp * gains.td, setpoint, None, (0.0, max_power))
        self._time: float | None = None
        self._power = 0.0

    def power(self, time: float, temperature: float) -> float:
        """The power to apply, given the temperature measured at `time`."""
        if not math.isfinite(temperature):
            return 0.0
        if self._time is not None and time <= self._time:
            return self._power
        # Integrating while the output is pinned would wind up, and overshoot.
        pinned = self._power >= self._max_power if temperature < self.setpoint else self._power <= 0.0
        self._pid.Ki = 0.0 if pinned or self._time is None else self._integral_gain
        self._pid.setpoint = self.setpoint
        self._power = float(self._pid(temperature, dt=1.0 if self._time is None else time - self._time))
        self._time = time
        return self._power
