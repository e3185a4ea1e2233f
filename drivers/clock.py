"""Experiment time: monotonic on a real rig, lock-step in a fast simulation. I/O timeouts never use it."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

_DELIVERY_TIMEOUT = 5.0


class Clock:
    """Real time, in seconds since the clock was made. Changes of the wall clock do not touch it."""

    lock_step = False

    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def stamp(self) -> float:
        """The time of something that an instrument sent unasked, such as a frame. Any thread may call it."""
        return self.now()

    async def sleep_until(self, deadline: float, *, hurry: bool = True) -> None:
        """Wait for an absolute deadline. Without `hurry`, a fast clock keeps to real time, as people need."""
        await asyncio.sleep(max(0.0, deadline - self.now()))

    async def repeat(self, period: float, action: Callable[[], Awaitable[None]]) -> None:
        """Await `action` at every multiple of `period`, until cancelled."""
        count = 0
        while True:
            count = max(count + 1, math.floor(self.now() / period))
            await self.sleep_until(count * period)
            await action()

    async def deliver(self, send: Callable[[], None]) -> None:
        """Send something unasked, which its receiver will `stamp`."""
        send()


@dataclass(eq=False)
class _Repeat:
    period: float
    action: Callable[[], Awaitable[None]]
    count: int

    @property
    def due(self) -> float:
        return self.count * self.period


class LockStepClock(Clock):
    """Time that stands still while anything works, so that a run repeats exactly.

    One task calls `sleep_until`. That call runs the due `repeat` actions, one at a time in a fixed order.
    """

    lock_step = True

    def __init__(self, speed: float = math.inf) -> None:
        self._speed = speed
        self._now = 0.0
        self._real_deadline = time.perf_counter()
        self._repeats: list[_Repeat] = []
        self._on_stamp: Callable[[], object] | None = None

    def now(self) -> float:
        return self._now

    def stamp(self) -> float:
        now, waiting = self._now, self._on_stamp
        if waiting is not None:
            waiting()
        return now

    async def sleep_until(self, deadline: float, *, hurry: bool = True) -> None:
        real_now = time.perf_counter()
        span = max(0.0, deadline - self._now) / (self._speed if hurry else 1.0)
        self._real_deadline = max(real_now, self._real_deadline + span)
        await asyncio.sleep(self._real_deadline - real_now)
        while self._repeats and (first := min(self._repeats, key=lambda r: r.due)).due <= deadline + 1e-9:
            self._now = max(self._now, min(first.due, deadline))
            first.count += 1
            await first.action()
        self._now = max(self._now, deadline)

    async def repeat(self, period: float, action: Callable[[], Awaitable[None]]) -> None:
        entry = _Repeat(period, action, math.floor(self._now / period + 1e-9) + 1)
        self._repeats.append(entry)
        try:
            await asyncio.Event().wait()
        finally:
            self._repeats.remove(entry)

    async def deliver(self, send: Callable[[], None]) -> None:
        loop, arrived = asyncio.get_running_loop(), asyncio.Event()
        self._on_stamp = lambda: loop.call_soon_threadsafe(arrived.set)
        try:
            send()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_DELIVERY_TIMEOUT):
                    await arrived.wait()
        finally:
            self._on_stamp = None
