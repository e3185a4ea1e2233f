"""Records a run in a thread of its own, so that a slow disk never holds up control."""

import asyncio
import contextlib
import queue
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...drivers.samples import Frame, Reading
from .database import Database
from .format import Ending, RunEvent

_MAX_WAITING_BYTES = 64_000_000
_MAX_WAITING_ENTRIES = 20_000
_CROWDED_ENTRIES = 400
_DISK_CHECK_PERIOD = 1.0
_GATHERING_TIME = 0.02
_PATIENCE = 30.0


@dataclass
class Entry:
    readings: Sequence[tuple[str, Reading]] = ()
    frames: Sequence[Frame] = ()
    event: RunEvent | None = None
    ending: Ending | None = None
    then: Callable[[], object] | None = None
    """Called on the event loop once the entry is stored."""

    @property
    def size(self) -> int:
        return sum(frame.pixels.nbytes for frame in self.frames)


class Recorder:
    def __init__(self, folder: Path, min_free: float, *, sync: bool) -> None:
        self.failure: str | None = None
        """Why recording cannot go on."""
        self.dropped_frames = 0
        self._folder = folder
        self._min_free = min_free
        self._loop = asyncio.get_running_loop()
        self._entries: queue.SimpleQueue[Entry] = queue.SimpleQueue()
        self._bytes_given = self._bytes_stored = 0  # each has one writing thread
        self._next_disk_check = 0.0
        self._thread = threading.Thread(target=self._write, args=[sync], name="recorder", daemon=True)
        self._thread.start()

    @property
    def crowded(self) -> bool:
        waiting = self._bytes_given - self._bytes_stored
        return self._entries.qsize() > _CROWDED_ENTRIES or waiting > _MAX_WAITING_BYTES / 4

    def add(self, entry: Entry) -> None:
        if self._entries.qsize() > _MAX_WAITING_ENTRIES and entry.ending is None:
            self.failure = self.failure or f"the disk under {self._folder} has stopped taking data"
            return
        if entry.frames and self._bytes_given - self._bytes_stored > _MAX_WAITING_BYTES:
            self.dropped_frames += len(entry.frames)
            entry.frames = ()
        self._bytes_given += entry.size
        self._entries.put(entry)

    async def flush(self, ending: Ending | None = None) -> None:
        """Wait until all is stored. An `ending` also closes the recording."""
        stored = asyncio.Event()
        self.add(Entry(ending=ending, then=stored.set))
        try:
            await asyncio.wait_for(stored.wait(), _PATIENCE)
        except TimeoutError:
            self.failure = self.failure or f"the disk under {self._folder} does not answer"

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
                _store(database, entries)
                self._check_disk()
            except Exception as error:
                self.failure = self.failure or f"cannot write to {self._folder}: {error}"
            if ended and database:
                with contextlib.suppress(sqlite3.Error):
                    database.close()
            self._bytes_stored += sum(entry.size for entry in entries)
            with contextlib.suppress(RuntimeError):  # the loop gave up on a dead disk, and has closed
                self._loop.call_soon_threadsafe(_call_all, [entry.then for entry in entries if entry.then])

    def _check_disk(self) -> None:
        if time.monotonic() >= self._next_disk_check:
            self._next_disk_check = time.monotonic() + _DISK_CHECK_PERIOD
            if (free := shutil.disk_usage(self._folder).free) < self._min_free:
                self.failure = self.failure or f"only {free / 1e6:.0f} MB are free under {self._folder}"


def _store(database: Database, entries: list[Entry]) -> None:
    database.add_readings(reading for entry in entries for reading in entry.readings)
    for entry in entries:
        for frame in entry.frames:
            database.add_frame(frame)
        if entry.event:
            database.add_event(entry.event)
        if entry.ending:
            database.end(entry.ending)
    database.commit()


def _call_all(actions: list[Callable[[], object]]) -> None:
    for action in actions:
        action()
