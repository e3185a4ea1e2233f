"""Renews the lease in real time, apart from the control loop, for as long as that loop keeps its promises."""

import math
import time
from collections.abc import Callable

from .lease import Lease
from .trip import Trip

PERIOD = 0.25
_HELP_AFTER = 1.5


class Keeper:
    def __init__(self, lease: Lease, stop: Callable[[], object], latch: Callable[[Trip], None]) -> None:
        self._lease = lease
        self._stop = stop
        self._latch = latch
        self._tick_time = self._tick_due = math.inf
        self._off_due: float | None = None

    def take_lease(self) -> None:
        self._off_due = None
        self.expect_tick(self._tick_time)
        self._lease.hold()

    def expect_tick(self, within: float) -> None:
        self._tick_time, self._tick_due = within, time.monotonic() + within

    def expect_off(self) -> None:
        self._off_due = time.monotonic() + _HELP_AFTER

    def step(self) -> None:
        """Once every `PERIOD`."""
        if self._lease.held:
            return self._renew()
        self._lease.replace_lost_guard()
        if self._lease.helping:
            self._stop()
            self._lease.call_for_help()

    def _renew(self) -> None:
        now = time.monotonic()
        if breach := self._lease.breach():
            self._stop()
            self._lease.call_for_help()
            self._latch(breach)
        elif self._off_due is None and now > self._tick_due:
            self._latch(Trip("loop_stalled", "the control loop has stalled"))
        elif self._off_due is not None and now > self._off_due:
            self._lease.call_for_help()
        else:
            self._lease.hold()
