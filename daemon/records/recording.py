"""Reads a recording, even one that is being written or whose writer was killed."""

import sqlite3
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray
from pydantic import ValidationError

from ...analysis.inputs.errors import InputError
from .format import APPLICATION_ID, RECORDING, VERSION, Ending, Header, RunEvent
from .frame_codec import decode_frame
from .read_only import connect
from .result_file import load_result
from .stored_run import Samples, StoredRun

INTERRUPTED = Ending(outcome="interrupted", cause="the daemon stopped before the run had ended")
_ROW = np.dtype([("time", "f8"), ("value", "f8"), ("quality", "U12")])


def is_run(path: Path) -> bool:
    """Whether `path` is a run's folder or its recording."""
    return (path / RECORDING).is_file() or path.suffix == ".sqlite"


class Recording(StoredRun):
    """One snapshot: what a writer adds after it is opened is not seen."""

    def __init__(self, path: Path) -> None:
        self.path = path / RECORDING if path.is_dir() else path
        if not self.path.is_file():
            raise InputError(f"{self.path}: no such file; name the folder of a run")
        try:
            self._db = connect(self.path)
        except sqlite3.Error as error:
            raise self._damaged(error) from None
        try:
            self._check_version()
            self._read_index()
        except (sqlite3.Error, ValidationError, KeyError) as error:
            self.close()
            raise self._damaged(error) from None
        except InputError:
            self.close()
            raise

    def _damaged(self, error: Exception) -> InputError:
        reason = str(error).splitlines()[0]
        return InputError(
            f"{self.path}: not a whole thermorig recording ({reason}); copy the run's folder again"
        )

    def _check_version(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self.path}: not a thermorig recording; name the folder of a run")
        if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise InputError(f"{self.path}: format {version} is from a newer thermorig; upgrade to read it")

    def _read_index(self) -> None:
        meta = dict(self._db.execute("SELECT key, value FROM meta"))
        self.header = Header.model_validate_json(meta["header"])
        self.ended = "ending" in meta
        self.ending = Ending.model_validate_json(meta["ending"]) if self.ended else INTERRUPTED
        self.result = load_result(self.path.parent) if self.path.name == RECORDING else None
        self.events = [RunEvent(*row) for row in self._db.execute("SELECT * FROM events ORDER BY rowid")]
        frames = self._db.execute("SELECT id, time, quality FROM frames ORDER BY id").fetchall()
        self._frame_ids = [row[0] for row in frames]
        self.frame_times = np.array([row[1] for row in frames], dtype=float)
        self.frame_quality = np.array([row[2] for row in frames], dtype=str)

    def samples(self, channel: str) -> Samples:
        query = """SELECT time, value, quality FROM samples
            WHERE channel = (SELECT id FROM channels WHERE name = ?) ORDER BY time, rowid"""
        try:
            rows = np.fromiter(self._db.execute(query, [channel]), _ROW)
        except sqlite3.Error as error:
            raise self._damaged(error) from None
        return Samples(rows["time"].copy(), rows["value"].copy(), rows["quality"])

    def pixels(self, index: int) -> NDArray[Any]:
        query = "SELECT data, height, width, bits FROM frames WHERE id = ?"
        try:
            return decode_frame(*self._db.execute(query, [self._frame_ids[index]]).fetchone())
        except (sqlite3.Error, zstandard.ZstdError) as error:
            raise self._damaged(error) from None

    def close(self) -> None:
        self._db.close()
