"""PID gains for a first-order plant with dead time."""

from typing import NamedTuple

_DEAD_TIMES = 3.0
_SPEED_UP = 8.0


class Tuning(NamedTuple):
    """drive = kp · (error + ∫ error dt / ti − td · d temperature / dt)"""

    kp: float
    ti: float
    td: float


def tune(gain: float, time_constant: float, dead_time: float, interval: float) -> Tuning:
    """Gains with which a step does not overshoot, for a loop that acts every `interval`.

    The integral cancels the plant's lag. What remains is an integrator with dead time, which does not
    oscillate while it is slower than e dead times.
    """
    delay = dead_time + interval / 2
    closed_loop = max(_DEAD_TIMES * delay, time_constant / _SPEED_UP)
    derivative = time_constant * dead_time / (4 * time_constant + 2 * dead_time)
    return Tuning(time_constant / (gain * closed_loop), time_constant, derivative)
