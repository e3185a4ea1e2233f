"""Time across a sleep of the PC. The wall clock is no witness of it, since that may be set at any moment."""

import ctypes
import sys
import time

from ...drivers.clock import Clock

_SHORTEST_SLEEP = 0.5

if sys.platform == "win32":

    def _all_time() -> float:
        return time.perf_counter()

    def _waking_time() -> float:
        ticks = ctypes.c_ulonglong()
        ctypes.windll.kernel32.QueryUnbiasedInterruptTime(ctypes.byref(ticks))
        return ticks.value * 1e-7

else:

    def _all_time() -> float:
        # On macOS it is CLOCK_MONOTONIC that runs on, and Python's monotonic clock is another.
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))

    def _waking_time() -> float:
        return time.monotonic()


class ClockThroughSleep(Clock):
    """The specimen does not sleep with the PC, so its recording must show the gap."""

    def __init__(self) -> None:
        self._origin = _all_time()

    def now(self) -> float:
        return _all_time() - self._origin


class SleepWatch:
    def __init__(self) -> None:
        self._most = _time_asleep()[1]

    def seconds_slept(self) -> float:
        """Since it was last asked."""
        least, most = _time_asleep()
        slept, self._most = least - self._most, most
        return slept if slept >= _SHORTEST_SLEEP else 0.0


def _time_asleep() -> tuple[float, float]:
    """The least and the most that it can be, since the process may be held up between two clocks."""
    before, total, after = _waking_time(), _all_time(), _waking_time()
    return total - after, total - before
