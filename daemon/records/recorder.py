"""Records a run in a thread of its own, so that a slow disk never holds up control."""

import asyncio
import contextlib
import queue
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...drivers.samples import Frame, Reading
from .database import Database
from .disk import DiskFault, silent, unless_hung
from .format import Ending, RunEvent

Value = TypeVar("Value")

_MAX_WAITING_BYTES = 64_000_000
_MAX_WAITING_ENTRIES = 20_000
_CROWDED_ENTRIES = 400
_DISK_CHECK_PERIOD = 1.0
_GATHERING_TIME = 0.02
_WATCH_PERIOD = 0.5


@dataclass
class Entry:
    readings: Sequence[tuple[str, Reading]] = ()
    frames: Sequence[Frame] = ()
    event: RunEvent | None = None
    ending: Ending | None = None
    then: Callable[[], object] | None = None
    """Called on the event loop once the entry is stored, or at once if the disk has hung."""

    @property
    def size(self) -> int:
        return sum(frame.pixels.nbytes for frame in self.frames)


class Recorder:
    """What a hung disk does not take is kept in memory, and stored if the disk comes back."""

    def __init__(
        self, folder: Path, min_free: float, *, sync: bool, on_failure: Callable[[str], None]
    ) -> None:
        self.failure: str | None = None
        """Why recording cannot go on."""
        self.hung = False
        self.dropped_frames = 0
        self._folder = folder
        self._min_free = min_free
        self._on_failure = on_failure
        self._loop = asyncio.get_running_loop()
        self._entries: queue.SimpleQueue[Entry] = queue.SimpleQueue()
        self._bytes_given = self._bytes_stored = 0  # each has one writing thread
        self._progress = 0
        self._next_disk_check = 0.0
        self._thread = threading.Thread(target=self._write, args=[sync], name="recorder", daemon=True)
        self._thread.start()
        self._watch = asyncio.create_task(self._keep_watch())

    @property
    def crowded(self) -> bool:
        waiting = self._bytes_given - self._bytes_stored
        return self._entries.qsize() > _CROWDED_ENTRIES or waiting > _MAX_WAITING_BYTES / 4

    def add(self, entry: Entry) -> None:
        overflowing = self._entries.qsize() > _MAX_WAITING_ENTRIES and entry.ending is None
        if overflowing:
            self._give_up()
        if self.hung and entry.then:
            self._loop.call_soon(entry.then)
            entry.then = None
        if entry.frames and (overflowing or self._bytes_given - self._bytes_stored > _MAX_WAITING_BYTES):
            self.dropped_frames += len(entry.frames)
            entry.frames = ()
        if not overflowing:
            self._bytes_given += entry.size
            self._entries.put(entry)

    async def flush(self, ending: Ending | None = None) -> None:
        """Wait until all is stored, or the disk has hung. An `ending` also closes the recording."""
        if ending:
            self._watch.cancel()
        stored = self._loop.create_future()
        self.add(Entry(ending=ending, then=lambda: None if stored.done() else stored.set_result(None)))
        try:
            await unless_hung(stored, self._folder, progress=lambda: self._progress)
        except DiskFault:
            self._give_up()

    def wait_until_closed(self) -> None:
        """Blocks, for as long as the disk does."""
        self._thread.join()

    async def _keep_watch(self) -> None:
        while not self.hung:
            await asyncio.sleep(_WATCH_PERIOD)
            await self.flush()

    def _give_up(self) -> None:
        self.hung = True
        self._fail(str(silent(self._folder)))

    def _fail(self, reason: str) -> None:
        if self.failure is None:
            self.failure = reason
            self._on_failure(reason)

    def _write(self, sync: bool) -> None:
        database: Database | None = None
        ended = False
        while not ended:
            entries = [self._entries.get()]
            time.sleep(_GATHERING_TIME)  # one commit serves all that comes meanwhile
            entries += [self._entries.get() for _ in range(self._entries.qsize())]
            ended = any(entry.ending for entry in entries)
            try:
                database = database or Database(self._folder, sync=sync)
                self._store(database, entries)
                failure = self._lack_of_room()
            except Exception as error:
                failure = f"cannot write to {self._folder}: {error}"
            if ended and database:
                with contextlib.suppress(sqlite3.Error):
                    database.close()
            self._bytes_stored += sum(entry.size for entry in entries)
            with contextlib.suppress(RuntimeError):  # the loop gave up on a dead disk, and has closed
                self._loop.call_soon_threadsafe(self._tell, entries, failure)

    def _store(self, database: Database, entries: list[Entry]) -> None:
        database.add_readings(reading for entry in self._counted(entries) for reading in entry.readings)
        for entry in entries:
            for frame in self._counted(entry.frames):
                database.add_frame(frame)
            if entry.event:
                database.add_event(entry.event)
            if entry.ending:
                database.end(entry.ending)
        database.commit()

    def _counted(self, things: Iterable[Value]) -> Iterator[Value]:
        """A long backlog that moves is no hung disk."""
        for thing in things:
            self._progress += 1
            yield thing

    def _lack_of_room(self) -> str | None:
        if time.monotonic() >= self._next_disk_check:
            self._next_disk_check = time.monotonic() + _DISK_CHECK_PERIOD
            if (free := shutil.disk_usage(self._folder).free) < self._min_free:
                return f"only {free / 1e6:.0f} MB are free under {self._folder}"
        return None

    def _tell(self, entries: list[Entry], failure: str | None) -> None:
        if failure:
            self._fail(failure)
        if self.hung:  # later readings have been published already
            return
        for entry in entries:
            if entry.then:
                entry.then()
