"""The log and the live progress line. Threads write them, so that no terminal or disk can stall control."""

import contextlib
import logging
import queue
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from ..events.bus import Bus, Event
from ..events.messages import Readings, RunningEstimate, StateChange
from ..results.summary import clock_time, in_words, printable
from ..system.log_file import LogFile

_BACKLOG = 2000


class _Terminal(logging.Handler):
    def __init__(self, log_file: Path, period: float) -> None:
        super().__init__()
        self._log_file = LogFile(log_file)
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._period = 0.1 if self._live else period
        self._lines: queue.Queue[tuple[str, bool] | None] = queue.Queue(_BACKLOG)
        self._next_progress = 0.0
        self._estimate = ""
        self._method: str | None = None
        self._width = 0
        self._thread = threading.Thread(target=self._write, name="terminal", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname}: " if record.levelno >= logging.WARNING else ""
        error = f" ({record.exc_info[1]!r})" if record.exc_info else ""
        line = f"{level}{record.getMessage()}{error}"
        self._log_file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {printable(line)}")
        self._put((line, True))

    def hear(self, event: Event) -> None:
        body = event.body
        if isinstance(body, RunningEstimate) and body.valid and body.parameters:
            self._estimate = in_words(self._method, body.parameters, body.limits)[0]
        elif isinstance(body, StateChange):
            self._method = body.method
        elif isinstance(body, Readings) and time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + self._period
            self._estimate = self._estimate if body.state in ("heat", "acquire", "cool") else ""
            self._put(("  ".join(filter(None, (_progress(body), self._estimate, body.status))), False))

    def finish(self) -> None:
        self._put(None)
        self._log_file.finish()
        self._thread.join(2)

    def _put(self, entry: tuple[str, bool] | None) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(entry)

    def _write(self) -> None:
        for line, lasting in iter(self._lines.get, None):
            self._show(printable(line), lasting)
        if self._width:
            self._show("", False)

    def _show(self, line: str, lasting: bool) -> None:
        if self._live:
            line = line if lasting else line[: shutil.get_terminal_size().columns - 1]
            text = line.ljust(self._width) + ("\n" if lasting else "\r")
            self._width = 0 if lasting else len(line)
        else:
            text = line + "\n"
        with contextlib.suppress(OSError, ValueError):  # the terminal may have been closed
            print(text, end="", file=sys.stderr, flush=True)


def _progress(readings: Readings) -> str:
    shown = {name: c for name, c in sorted(readings.channels.items()) if c.unit == "degC" and "." not in name}
    parts = [
        f"{name} {c.quality}" if c.value is None else f"{name} {c.value:.1f}" for name, c in shown.items()
    ]
    power = readings.channels.get("heater.power")
    watts = f"  {power.value:.1f} W" if power and power.value else ""
    temperatures = f"  {', '.join(parts[:5])} °C" if parts else ""
    return f"  {clock_time(readings.elapsed)} {readings.state}{temperatures}{watts}"


@contextlib.contextmanager
def terminal(bus: Bus, log_file: Path, *, fast: bool) -> Iterator[None]:
    """Off a terminal, a line of progress comes every minute, or every second if the run is `fast`."""
    handler, logger = _Terminal(log_file, 1.0 if fast else 60.0), logging.getLogger("thermorig")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    handler.setLevel(logging.INFO)
    # A library's complaints would otherwise go straight to the terminal, from whichever thread has them.
    last_resort, logging.lastResort = logging.lastResort, handler
    show_warning, warnings.showwarning = warnings.showwarning, lambda text, *_: logger.warning("%s", text)
    try:
        with bus.listening(handler.hear):
            yield
    finally:
        logging.lastResort, warnings.showwarning = last_resort, show_warning
        logger.removeHandler(handler)
        handler.finish()


@contextlib.contextmanager
def tracing(path: Path | None) -> Iterator[None]:
    """Log the bytes on each wire to a file."""
    if path is None:
        yield
        return
    handler, logger = LogFile(path, "%(asctime)s %(name)s %(message)s"), logging.getLogger("thermorig.wire")
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logging.getLogger("thermorig").info("Trace: %s", path)
    try:
        yield
    finally:
        logger.setLevel(logging.NOTSET)
        logger.removeHandler(handler)
        handler.finish()
