"""The guard's last resort. It is explained in the log, on the daemon's terminal and at the next start."""

import contextlib
import threading
import time
from pathlib import Path

import psutil

from ..system.log_file import append
from .enforcer import log

_TELLING_TIME = 1.0


def kill_daemon(daemon: psutil.Process | None, note: Path, source: str) -> None:
    if daemon is None:
        return
    terminal = None
    with contextlib.suppress(AttributeError, OSError, psutil.Error):  # Windows has none
        terminal = daemon.terminal()
    try:
        daemon.kill()
    except psutil.Error:
        return
    reason = (
        f"the guard killed the daemon at {time.strftime('%Y-%m-%d %H:%M:%S')}: it stood still while the heat "
        f"could be on, and {source} took no second link; look for what held the PC up"
    )
    log.critical("%s", reason)
    telling = threading.Thread(target=_tell, args=[reason, note, terminal], daemon=True)
    telling.start()
    telling.join(_TELLING_TIME)


def _tell(reason: str, note: Path, terminal: str | None) -> None:
    with contextlib.suppress(OSError):
        note.unlink(missing_ok=True)
        with note.open("xb") as file:  # never through a link, in a folder that all may write to
            file.write(reason.encode())
    if terminal:
        append(Path(terminal), f"\nthermorig: {reason}\n".encode())


def take_note(note: Path) -> str | None:
    """Why the last daemon was killed, if it was. It is told once."""
    try:
        reason = note.read_bytes().decode(errors="replace")
        note.unlink()
    except OSError:
        return None
    return reason
