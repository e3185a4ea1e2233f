"""Log files that nobody waits for. A disk may hang, and whoever logs may be about to turn the heat off."""

import contextlib
import logging
import queue
import threading
from pathlib import Path

_BACKLOG = 100_000
_CLOSE_TIME = 2.0


class LogFile(logging.Handler):
    """A thread appends the lines. Those that the disk cannot take are lost."""

    def __init__(self, path: Path, layout: str = "%(message)s") -> None:
        super().__init__()
        self.setFormatter(logging.Formatter(layout))
        self._path = path
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._work, name=f"log {path.name}", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        self.write(self.format(record))

    def write(self, line: str) -> None:
        self._put(line + "\n")

    def finish(self) -> None:
        """Wait a moment for the last lines."""
        self._put(None)
        self._thread.join(_CLOSE_TIME)

    def _put(self, line: str | None) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(line)

    def _work(self) -> None:
        while True:
            lines = [self._lines.get() for _ in range(self._lines.qsize() or 1)]
            if text := "".join(filter(None, lines)):
                append(self._path, text.encode(errors="backslashreplace"))
            if None in lines:
                return


def append(path: Path, data: bytes) -> None:
    """Blocks for as long as the disk does."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(data)
