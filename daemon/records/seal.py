"""One digest over all that a run stores. docs/records.md says what it proves, and how to compute it."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.result import Result, Seal
from .disk import LONG_PATIENCE, in_thread, unless_hung
from .files import RECORDING
from .read_only import connect
from .result_file import earlier_result, files_of, load_result, save_result

FORMAT = 1
RESULT_PART = "result"
UNREADABLE = "unreadable"
_READING = np.dtype([("channel", "<i8"), ("time", "<f8"), ("value", "<f8"), ("quality", "S12")])
_ROWS_AT_ONCE = 2000  # the control loop waits for the interpreter while they are packed

Tick = Callable[[], object]
"""Is called as the work advances."""


def digest_of(parts: Mapping[str, str]) -> str:
    return _sha256([canonical({"format": FORMAT, "parts": parts})])


def canonical(document: object) -> bytes:
    return json.dumps(document, sort_keys=True, separators=(",", ":"), default=repr).encode()


def result_hash(document: Mapping[str, Any]) -> str:
    return _sha256([canonical({key: value for key, value in document.items() if key != "seal"})])


def recording_hashes(folder: Path, tick: Tick = lambda: None) -> dict[str, str]:
    """Of its rows and not of its file, which SQLite may lay out anew. Frames stay compressed."""
    readers: dict[str, Callable[[sqlite3.Connection], Iterable[bytes]]] = {
        "settings": _settings,
        "ending": partial(_rows, "SELECT key, value FROM meta WHERE key = 'ending'"),
        "events": partial(_rows, "SELECT time, utc, kind, name, message FROM events ORDER BY rowid"),
        "readings": _readings,
        "frames": _frames,
    }
    hashes = dict.fromkeys(readers, UNREADABLE)
    with suppress(sqlite3.Error), closing(connect(folder / RECORDING)) as db:
        for name, read in readers.items():
            with suppress(sqlite3.Error, ValueError, TypeError):
                hashes[name] = _sha256(read(db), tick)
    return hashes


def file_hash(path: Path) -> str:
    try:
        return _sha256([path.read_bytes()])
    except (OSError, ValueError):
        return UNREADABLE


def save_sealed(folder: Path, result: Result, hashes: Mapping[str, str]) -> Result:
    """`hashes` are those of the recording. One rename puts the result in place with its seal."""
    names = files_of(result)
    for revision in range(1, result.revision):
        file = earlier_result(revision)
        earlier = load_result(folder, file)
        names += [file, *(files_of(earlier) if earlier else ())]
    files = {name: file_hash(folder / name) for name in names if (folder / name).is_file()}
    for name in files:  # or a power cut could leave the seal without what it covers
        with suppress(OSError), (folder / name).open("r+b") as opened:
            os.fsync(opened.fileno())
    parts = {**files, **hashes, RESULT_PART: result_hash(json.loads(result.model_dump_json()))}
    seal = None if UNREADABLE in parts.values() else Seal(format=FORMAT, digest=digest_of(parts), parts=parts)
    sealed = result.model_copy(update={"seal": seal})
    save_result(folder, sealed)
    return sealed


def seal_run(folder: Path, result: Result, tick: Tick = lambda: None) -> Result:
    return save_sealed(folder, result, recording_hashes(folder, tick))


async def seal_in_thread(folder: Path, result: Result) -> Result:
    """However large the run is. Raises `DiskFault` if the disk hangs."""
    ticks = 0

    def tick() -> None:
        nonlocal ticks
        ticks += 1

    work = in_thread(partial(seal_run, folder, result, tick))
    return await unless_hung(work, folder, LONG_PATIENCE, lambda: ticks)


def _sha256(pieces: Iterable[bytes], tick: Tick = lambda: None) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        tick()
    return digest.hexdigest()


def _rows(query: str, db: sqlite3.Connection) -> Iterator[bytes]:
    return map(canonical, db.execute(query))


def _settings(db: sqlite3.Connection) -> Iterator[bytes]:
    yield from _rows("SELECT key, value FROM meta WHERE key != 'ending' ORDER BY key", db)
    yield from _rows("SELECT id, name, unit FROM channels ORDER BY id", db)


def _readings(db: sqlite3.Connection) -> Iterator[bytes]:
    rows = db.execute("SELECT channel, time, ifnull(value, 9e999), quality FROM samples ORDER BY rowid")
    while block := rows.fetchmany(_ROWS_AT_ONCE):
        yield np.array(block, _READING).tobytes()


def _frames(db: sqlite3.Connection) -> Iterator[bytes]:
    for *about, data in db.execute("SELECT time, quality, height, width, bits, data FROM frames ORDER BY id"):
        yield canonical([*about, len(data)])
        yield data
