"""The guard: a process of its own that turns every source off when the daemon dies or freezes.

Its first input line is JSON: the sources, the lease time, the daemon's pid, the log, and the note to leave
after a kill. Then come words: `hold` (heat may be on, for one more lease), `release` (off is confirmed),
`help` (off cannot be confirmed), `alerts JSON` (whom to tell when it acts, percent-encoded), and
`patience SECONDS` (how long to keep trying once the daemon is gone; 0 where the instruments are simulators
inside it). It answers `ready`, then `alive` to each line, and `expired` when it takes over. Once it is ready,
it needs no disk to act.
"""

import contextlib
import json
import logging
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import psutil

from ...drivers.addresses import is_visa
from ...drivers.clock import Clock
from ...drivers.roles import HeatSource, find_driver
from ..system.child_process import take_input
from ..system.log_file import LogFile
from .enforcer import RETRY_TIME, Enforcer, log
from .guard_alerts import GuardAlerts
from .kill import kill_daemon
from .lock import Shift, address_key, is_claimed

_GLANCE = 0.05
_SUCCESSOR_TIME = 30.0


class Guard:
    def __init__(
        self, enforcers: list[Enforcer], lease: float, kill: Callable[[str], None], duty: str
    ) -> None:
        """`kill` ends the daemon, and gets the name of the source that it is in the way of.

        Guards with the same `duty` can take each other's place.
        """
        self.alerts = GuardAlerts(enforcers)
        self._enforcers = enforcers
        self._lease = lease
        self._kill = kill
        self._duty = duty
        self._held_until: float | None = None
        self._expired_at: float | None = None
        self._patience = 0.0
        self._due = True

    def watch(self, lines: "queue.SimpleQueue[str | None]") -> None:
        """Returns when the daemon has gone, and the heat is off or in other hands."""
        while True:
            try:
                line = lines.get(timeout=_GLANCE)
            except queue.Empty:
                self._mind_the_time()
                continue
            if line is None:
                return self._outlive()
            self._obey(*line.split())
            _say("alive")

    def _obey(self, word: str, *arguments: str) -> None:
        self._expired_at = None
        self._share_ports(False)
        if word == "patience":
            self._patience = float(*arguments)
            return
        if word == "alerts":
            return self.alerts.take_orders(*arguments)
        self._due = word != "release"
        self._held_until = time.monotonic() + self._lease if self._due else None
        if word != "hold":
            self._enforce(self._due)

    def _mind_the_time(self) -> None:
        now = time.monotonic()
        if self._held_until is not None and now > self._held_until:
            self._held_until, self._expired_at = None, now
            self._share_ports(True)
            self._enforce(True)
            _say("expired")
            log.critical("the daemon has not renewed its lease; turning the heat off")
            self.alerts.tell("The daemon froze while it heated.")
        if self._expired_at is not None and self._patience:
            waited = now - self._expired_at
            if names := [e.source.name for e in self._enforcers if e.is_shut_out(waited)]:
                self._expired_at = None
                self._kill(names[0])

    def _outlive(self) -> None:
        if not self._due or not self._patience:
            return
        self._enforce(False)  # what was confirmed while the daemon lived counts for nothing
        self._enforce(True)
        log.critical("the daemon has gone while the heat may be on; turning it off")
        self.alerts.tell("The daemon ended without turning the heat off.")
        with contextlib.closing(Shift(f"{self._duty} for {self._patience} s")) as shift:
            self._stay(shift)

    def _stay(self, shift: Shift) -> None:
        start = time.monotonic()
        unclaimed_at = dict.fromkeys(self._enforcers, start)
        while (now := time.monotonic()) < start + self._patience:
            if all(e.settled or now > unclaimed_at[e] + _SUCCESSOR_TIME for e in self._enforcers):
                return
            time.sleep(RETRY_TIME)
            if shift.is_over():
                self.alerts.hand_over()
                return log.critical("the guard of a later daemon takes over")
            for enforcer in self._enforcers:
                # A new daemon makes its sources safe itself. Should it fail and leave, the duty comes back.
                if is_claimed(address_key(enforcer.source.options.address)):
                    enforcer.stop()
                else:
                    unclaimed_at[enforcer] = time.monotonic()
                    enforcer.start()

    def _enforce(self, active: bool) -> None:
        for enforcer in self._enforcers:
            if active:
                enforcer.start()
            else:
                enforcer.stop()

    def _share_ports(self, share: bool) -> None:
        """A frozen daemon keeps its lock on a serial port, but sends nothing that could be mixed up."""
        for enforcer in self._enforcers:
            enforcer.source.exclusive = not share


def _say(word: str) -> None:
    with contextlib.suppress(OSError):
        os.write(1, f"{word}\n".encode())


def _listen(source: TextIO, lines: "queue.SimpleQueue[str | None]") -> None:
    try:
        for line in source:
            lines.put(line)
    finally:
        lines.put(None)


def _load(described: dict[str, Any]) -> HeatSource:
    """With all that its link would otherwise read from the disk when it first opens."""
    driver = find_driver(described["driver"])
    source = driver(described["name"], driver.options_model.model_validate(described["options"]), Clock())
    assert isinstance(source, HeatSource)
    import encodings.idna  # noqa: F401 (sockets need it for any host)

    if is_visa(source.options.address):
        from ...drivers.transports.visa import resource_manager

        resource_manager()
    return source


def main() -> None:
    for name in "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK":
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipe = take_input()
    if not (first := pipe.readline()):
        return
    orders = json.loads(first)
    log_file = LogFile(Path(orders["log"]), "%(asctime)s guard: %(message)s")
    logging.getLogger().addHandler(log_file)
    enforcers = [Enforcer(_load(source)) for source in orders["sources"]]
    daemon = psutil.Process(orders["pid"]) if psutil.pid_exists(orders["pid"]) else None
    kill = partial(kill_daemon, daemon, Path(orders["note"]))
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[pipe, lines], daemon=True).start()
    for enforcer in enforcers:
        threading.Thread(target=enforcer.run, daemon=True).start()
    _say("ready")
    guard = Guard(enforcers, orders["lease"], kill, json.dumps(orders["sources"]))
    guard.watch(lines)
    log_file.finish()
    guard.alerts.finish()


if __name__ == "__main__":
    main()
