"""Tells the next daemon whether the queue's file lacks a trip or a stop, as it will if its disk has failed.

The note is the name of an empty file, so changing it needs no room. It is kept in memory where the system
has a folder there, and otherwise in the temporary folder. It does not count once the PC has restarted.
"""

import contextlib
import hashlib
import os
import tempfile
from functools import partial
from pathlib import Path

import psutil

from ..records.disk import BackgroundWriter, DiskFault

ALL_SAVED = "saved"
STOP = "stop"
"""A pause, an abort or a cancellation. Any other word is the cause of a trip."""
_MEMORY = Path("/dev/shm")


class StopNote:
    def __init__(self, queue: Path) -> None:
        """Blocks."""
        self._folder = _MEMORY if os.access(_MEMORY, os.W_OK) else Path(tempfile.gettempdir())
        owner = repr((queue.resolve(), os.path.expanduser("~")))  # noqa: PTH111 (works without a home too)
        self._stem = f"thermorig-{hashlib.sha256(owner.encode()).hexdigest()[:24]}"
        self._writer = BackgroundWriter(self._folder)
        self._file = next(self._folder.glob(f"{self._stem}.*"), None)
        self.left: str | None = None
        """What the last daemon's note says."""
        if self._file and self._file.stat().st_mtime > psutil.boot_time():
            self.left = self._file.suffix[1:]

    def say(self, word: str) -> None:
        self._writer.put("note", partial(self._write, word))

    def remove(self) -> None:
        self._writer.put("note", self._erase)

    async def written(self) -> None:
        with contextlib.suppress(DiskFault):
            await self._writer.written()

    def close(self) -> None:
        self._writer.close()

    def _write(self, word: str) -> None:
        wanted = self._folder / f"{self._stem}.{word}"
        try:
            if self._file:
                self._file.replace(wanted)
            wanted.touch()
        except OSError:
            self._erase()  # no note is safer than an untrue one
            raise
        self._file = wanted

    def _erase(self) -> None:
        if self._file:
            self._file.unlink(missing_ok=True)
        self._file = None
