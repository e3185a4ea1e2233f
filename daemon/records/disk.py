"""File work in threads that nothing need wait for, since a disk may hang and never answer.

`asyncio.to_thread` will not do: its few threads serve the network too, and the process cannot exit past one.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

from ..system.failures import Fault

Value = TypeVar("Value")

PATIENCE = 6.0
"""A disk that has taken nothing for this long has hung."""
LONG_PATIENCE = 30.0
"""For work that takes a while even on a sound disk, such as reading a whole recording."""
_NAP = 0.25
_RETRY = 2.0


class DiskFault(Fault):
    pass


def silent(where: Path) -> DiskFault:
    return DiskFault(f"the disk under {where} does not answer")


def in_thread(work: Callable[[], Value]) -> "asyncio.Future[Value]":
    outcome: Future[Value] = Future()

    def do() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    outcome.set_running_or_notify_cancel()
    threading.Thread(target=do, name="disk", daemon=True).start()
    return asyncio.wrap_future(outcome)


async def on_disk(work: Callable[[], Value], where: Path, patience: float = PATIENCE) -> Value:
    """Raises `DiskFault` if the work hangs. It may then still be done, later."""
    return await unless_hung(in_thread(work), where, patience)


async def unless_hung(
    work: "asyncio.Future[Value]",
    where: Path,
    patience: float = PATIENCE,
    progress: Callable[[], object] = lambda: None,
) -> Value:
    """Wait for as long as `progress` keeps changing.

    Only time in which this process got to run counts, so that a loaded machine is not taken for a hung disk.
    """
    waited, before = 0.0, progress()
    try:
        while waited < patience:
            began = time.monotonic()
            if (await asyncio.wait([work], timeout=_NAP))[0]:
                return work.result()
            waited += min(time.monotonic() - began, 1.5 * _NAP)
            if (now := progress()) != before:
                waited, before = 0.0, now
        raise silent(where)
    finally:
        work.cancel()


class BackgroundWriter:
    """Writes in order. A write takes the place of a waiting one with its key, and is tried until it works."""

    def __init__(self, where: Path) -> None:
        self._where = where
        self._due: dict[Hashable, Callable[[], Any]] = {}
        self._waiting: list[Future[Exception | None]] = []
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="disk", daemon=True)
        self._progress = 0
        self._hung_at: int | None = None
        self._closed = False

    def put(self, key: Hashable, write: Callable[[], Any]) -> None:
        with self._lock:
            self._due[key] = write
            if self._thread.ident is None:
                self._thread.start()
        self._wake.set()

    def note_progress(self) -> None:
        """For a long write, so that it is not taken for a hung one."""
        self._progress += 1

    async def written(self) -> None:
        """Wait for all that has been put so far. Raises `DiskFault`."""
        if self._hung_at == self._progress:
            raise silent(self._where)
        done: Future[Exception | None] = Future()
        done.set_running_or_notify_cancel()
        with self._lock:
            self._waiting.append(done)
        self.put(None, lambda: None)
        try:
            error = await unless_hung(asyncio.wrap_future(done), self._where, progress=lambda: self._progress)
        except DiskFault:
            self._hung_at = self._progress
            raise
        if error:
            raise DiskFault(f"cannot write to {self._where}: {error}")

    def close(self) -> None:
        """What is waiting gets one more try."""
        self._closed = True
        self._wake.set()

    def _work(self) -> None:
        failed: dict[Hashable, Callable[[], Any]] = {}
        last = False
        while not last:
            self._wake.wait(_RETRY if failed else None)
            self._wake.clear()
            with self._lock:
                due, waiting, last = failed | self._due, self._waiting, self._closed
                self._due, self._waiting = {}, []
            failed, trouble = {}, None
            for key, write in due.items():
                try:
                    write()
                except Exception as error:
                    failed[key], trouble = write, error
                self.note_progress()
            for done in waiting:
                done.set_result(trouble)
