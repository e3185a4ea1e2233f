"""A helper process that talks in lines, and that signals meant for the daemon do not reach."""

import asyncio
import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from .log_file import append

if sys.platform == "win32":
    _APART: dict[str, Any] = {
        "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    }
else:
    _APART: dict[str, Any] = {"start_new_session": True}


def take_input() -> TextIO:
    """In the child. On Windows, loading a library hangs while a thread waits on standard input itself."""
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return lines


class Child:
    """Plain pipes and a thread, since the event loop that MQTT needs on Windows has no subprocesses."""

    def __init__(self, module: str, log: Path, on_line: Callable[[str | None], None]) -> None:
        """`on_line` runs in a thread, and gets None when the child has gone.

        Its errors reach the `log` by way of a thread too, since even opening a file may hang.
        """
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **_APART,
        )
        self._copier = threading.Thread(target=self._copy_errors, args=[log], daemon=True)
        self._copier.start()
        self._reader = threading.Thread(target=self._read, args=[on_line], name=module, daemon=True)
        self._reader.start()

    @property
    def running(self) -> bool:
        return self._reader.is_alive()

    def send(self, line: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # `on_line` reports its death
            self._process.stdin.write(line + "\n")
            self._process.stdin.flush()

    def let_go(self) -> None:
        """Close its input, and leave it to end by itself."""
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def kill(self) -> None:
        self._process.kill()
        self.let_go()

    async def close(self, patience: float) -> None:
        self.let_go()
        await asyncio.to_thread(self._reader.join, patience)
        self.kill()
        await asyncio.to_thread(self._reader.join, 5)
        await asyncio.to_thread(self._copier.join, 1)

    def _copy_errors(self, log: Path) -> None:
        assert self._process.stderr
        with self._process.stderr as errors:
            while data := os.read(errors.fileno(), 65536):
                append(log, data)

    def _read(self, on_line: Callable[[str | None], None]) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                on_line(line.rstrip("\n"))
        self._process.wait()
        on_line(None)
