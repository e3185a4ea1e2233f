"""Blocking writes to a recording. Whatever has been committed survives a crash."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from ...drivers.samples import Frame, Reading
from .format import APPLICATION_ID, RECORDING, TABLES, VERSION, Ending, Header, RunEvent
from .frame_codec import FrameEncoder

_PAGE_SIZE = 16384  # frames span few pages, and a commit of a few samples is still small
_LOCK_PATIENCE = 3600.0  # giving up would lose the data in hand; whoever waits for us keeps their own time


def create_run(folder: Path, header: Header) -> None:
    """The folder appears under its name only once it is whole."""
    partial = folder.with_name(f".{folder.name}.partial")
    partial.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(partial / RECORDING)) as db:
        db.executescript(
            f"PRAGMA page_size = {_PAGE_SIZE}; PRAGMA journal_mode = WAL; BEGIN;"
            f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; {TABLES}"
        )
        db.execute("INSERT INTO meta VALUES ('header', ?)", [header.model_dump_json()])
        db.executemany("INSERT INTO channels (name, unit) VALUES (?, ?)", header.bench.channels.items())
        db.commit()
    partial.rename(folder)


class Database:
    def __init__(self, folder: Path, *, sync: bool = True) -> None:
        """With `sync`, each commit reaches the disk, so that it survives a power cut too."""
        self._db = sqlite3.connect(folder / RECORDING, timeout=_LOCK_PATIENCE)
        self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        self._channels = dict(self._db.execute("SELECT name, id FROM channels"))
        self._encoder = FrameEncoder()

    def add_readings(self, readings: Iterable[tuple[str, Reading]]) -> None:
        rows = [(self._channels[name], r.time, r.value, r.quality.value) for name, r in readings]
        self._db.executemany("INSERT INTO samples VALUES (?, ?, ?, ?)", rows)

    def add_frame(self, frame: Frame) -> None:
        pixels = frame.pixels
        row = (
            frame.time,
            frame.quality.value,
            *pixels.shape,
            8 * pixels.itemsize,
            self._encoder.encode(pixels),
        )
        self._db.execute("INSERT INTO frames VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)

    def add_event(self, event: RunEvent) -> None:
        self._db.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?)", event)

    def end(self, ending: Ending) -> None:
        self._db.execute("INSERT OR REPLACE INTO meta VALUES ('ending', ?)", [ending.model_dump_json()])

    def commit(self) -> None:
        self._db.commit()

    def close(self) -> None:
        self._db.close()
