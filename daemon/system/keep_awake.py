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
_REFUSAL_TIME = 0.5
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
    asked = told = False
    with contextlib.suppress(Exception), contextlib.ExitStack() as held:
        for wish in iter(wishes.get, None):
            if not wish:
                held.close()
            elif not asked and not _inhibit(held) and not told:
                told = True
                log.info("This PC cannot be told to stay awake; see to it that it does not sleep")
            asked = wish


def _inhibit(held: contextlib.ExitStack) -> bool:
    for way in _by_desktop, _by_systemd:
        try:
            if way(held):
                return True
        except Exception as error:
            log.debug("Sleep is not inhibited: %r", error)
    return False


def _by_desktop(held: contextlib.ExitStack) -> bool:
    """Windows, macOS, and a Linux desktop from within its session."""
    from wakepy import keep

    return bool(held.enter_context(keep.running(on_fail="pass")).active)


def _by_systemd(held: contextlib.ExitStack) -> bool:
    if not _SYSTEMD.exists():
        return False
    quiet = subprocess.DEVNULL
    inhibitor = held.enter_context(
        subprocess.Popen(_INHIBIT, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)
    )
    with contextlib.suppress(subprocess.TimeoutExpired):
        inhibitor.wait(_REFUSAL_TIME)
    return inhibitor.returncode is None
