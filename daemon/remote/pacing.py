"""Keeps viewers, however many and however eager, to a small share of the control loop's time."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

_REST = 4.0
"""For each second of work."""


class Pacer:
    def __init__(self) -> None:
        self.waiting = 0
        self._turn = asyncio.Lock()
        self._free_at = 0.0

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """One piece of work at a time, each after a rest."""
        self.waiting += 1
        try:
            async with self._turn:
                await asyncio.sleep(max(0.0, self._free_at - time.monotonic()))
                began = time.thread_time()
                yield
                self.add_work(time.thread_time() - began)
        finally:
            self.waiting -= 1

    def add_work(self, seconds: float) -> None:
        """For work that a turn leaves to be done after it."""
        self._free_at = max(self._free_at, time.monotonic()) + _REST * seconds
