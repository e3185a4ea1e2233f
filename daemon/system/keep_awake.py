"""Asks the system not to sleep. A thread does the asking, since a desktop may be slow to answer."""

import contextlib
import logging
import queue
import subprocess
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

log = logging.getLogger(__name__)

_SYSTEMD = Path("/run/systemd/system")  # exists where systemd runs
# It lasts until its input closes, and so cannot outlive the daemon.
_INHIBIT = ["systemd-inhibit", "--what=sleep", "--who=thermorig", "--why=An experiment is under way", "cat"]


@contextlib.contextmanager
def keeping_awake() -> Iterator[Callable[[bool], None]]:
    """Gives a function that says whether the PC must stay awake, and returns at once."""
    wishes: queue.SimpleQueue[bool | None] = queue.SimpleQueue()
    thread = threading.Thread(target=_follow, args=[wishes], name="keep awake", daemon=True)
    thread.start()
    try:
        yield wishes.put
    finally:
        wishes.put(None)
        thread.join(1)


def _follow(wishes: "queue.SimpleQueue[bool | None]") -> None:
    while (wish := wishes.get()) is not None:
        if wish:
            with contextlib.ExitStack() as held:
                _inhibit(held)
                while wish := wishes.get():
                    pass
            if wish is None:
                return


def _inhibit(held: contextlib.ExitStack) -> None:
    for way in _by_desktop, _by_systemd:
        try:
            if way(held):
                return
        except Exception as error:
            log.debug("Sleep is not inhibited: %r", error)


def _by_desktop(held: contextlib.ExitStack) -> bool:
    """Windows, macOS, and a Linux desktop from within its session."""
    from wakepy import keep

    return bool(held.enter_context(keep.running(on_fail="pass")).active)


def _by_systemd(held: contextlib.ExitStack) -> bool:
    if not _SYSTEMD.exists():
        return False
    quiet = subprocess.DEVNULL
    held.enter_context(
        subprocess.Popen(_INHIBIT, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)
    )
    return True
