"""The guard: a process of its own that turns every source off when the daemon dies or freezes.

Its first input line is JSON: the sources, the lease time and the daemon's pid. Then come words:
`hold` (heat may be on, for one more lease), `release` (off is confirmed), `help` (off cannot be confirmed),
and `patience SECONDS` (how long to keep trying once the daemon is gone). It answers `ready`, then `alive`
to each line, and `expired` when it takes over.
"""

import contextlib
import json
import logging
import os
import queue
import signal
import sys
import threading
import time
from typing import TextIO

import psutil

from ...drivers.clock import Clock
from ...drivers.roles import HeatSource, find_driver
from ..system.child_process import take_input
from .lock import address_key, is_claimed
from .switch_off import switch_off

log = logging.getLogger("thermorig.guard")

_RETRY_TIME = 0.2
_KILL_AFTER = 0.8
_SUCCESSOR_TIME = 30.0


class Enforcer:
    """Keeps one source off for as long as it is `active`, undoing even an "on" that was already under way."""

    def __init__(self, source: HeatSource) -> None:
        self.source = source
        self.active = threading.Event()
        self.confirmations = 0
        self._complaint: str | None = ""
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while self.active.wait():
            complaint = self._attempt()
            self.confirmations = 0 if complaint else self.confirmations + 1
            if complaint != self._complaint:
                log.critical(
                    "%s: %s", self.source.name, f"CANNOT CONFIRM OFF: {complaint}" if complaint else "is off"
                )
            self._complaint = complaint
            time.sleep(_RETRY_TIME if self.confirmations < 2 else 1.0)

    def _attempt(self) -> str | None:
        try:
            try:
                self.source.open()
            except Exception:
                if self.active.is_set():  # the daemon may have settled it, and begun its next run
                    self.source.turn_off_blind()
                raise
            if self.active.is_set() and not (self.confirmations and self.source.is_off()):
                switch_off(self.source)
        except Exception as error:
            return str(error) or repr(error)
        finally:
            self.source.close()
        return None


class Guard:
    def __init__(self, enforcers: list[Enforcer], lease: float, daemon: psutil.Process | None) -> None:
        self._enforcers = enforcers
        self._lease = lease
        self._daemon = daemon
        self._held_until: float | None = None
        self._silent_since: float | None = None
        self._patience = 0.0
        self._due = True

    def watch(self, lines: "queue.SimpleQueue[str | None]") -> None:
        """Returns when the daemon has gone and the heat is off."""
        while True:
            try:
                line = lines.get(timeout=0.05)
            except queue.Empty:
                self._mind_the_time()
                continue
            if line is None:
                return self._outlive()
            self._obey(*line.split())
            _say("alive")

    def _obey(self, word: str, argument: str = "") -> None:
        self._silent_since = None
        self._share_ports(False)
        if word == "patience":
            self._patience = float(argument)
            return
        self._due = word != "release"
        self._held_until = time.monotonic() + self._lease if self._due else None
        if word != "hold":
            self._enforce(self._due)

    def _mind_the_time(self) -> None:
        now = time.monotonic()
        if self._held_until is not None and now > self._held_until:
            log.critical("the daemon has not renewed its lease; turning the heat off")
            self._held_until, self._silent_since = None, now
            self._share_ports(True)
            self._enforce(True)
            _say("expired")
        if self._silent_since is not None and now > self._silent_since + _KILL_AFTER:
            self._silent_since = None
            if self._daemon and not self._confirmed(1):
                log.critical("the frozen daemon may hold the only link to the heater; killing it")
                with contextlib.suppress(psutil.Error):
                    self._daemon.kill()

    def _outlive(self) -> None:
        if not self._due or not self._patience:
            return
        log.critical("the daemon has gone while the heat may be on; turning it off")
        start = unclaimed_at = time.monotonic()
        self._enforce(True)
        time.sleep(_RETRY_TIME)
        while not self._confirmed(2) and time.monotonic() < min(
            start + self._patience, unclaimed_at + _SUCCESSOR_TIME
        ):
            # A new daemon makes the rig safe itself. Should it fail and leave, the duty comes back.
            succeeded = any(is_claimed(address_key(e.source.options.address)) for e in self._enforcers)
            unclaimed_at = unclaimed_at if succeeded else time.monotonic()
            self._enforce(not succeeded)
            time.sleep(_RETRY_TIME)

    def _confirmed(self, times: int) -> bool:
        return all(enforcer.confirmations >= times for enforcer in self._enforcers)

    def _enforce(self, active: bool) -> None:
        for enforcer in self._enforcers:
            if active:
                enforcer.active.set()
            else:
                enforcer.active.clear()
                enforcer.confirmations = 0

    def _share_ports(self, share: bool) -> None:
        """A frozen daemon keeps its lock on a serial port, but sends nothing that could be mixed up."""
        for enforcer in self._enforcers:
            enforcer.source.exclusive = not share


def _say(word: str) -> None:
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), f"{word}\n".encode())


def _listen(source: TextIO, lines: "queue.SimpleQueue[str | None]") -> None:
    try:
        for line in source:
            lines.put(line)
    finally:
        lines.put(None)


def main() -> None:
    for name in "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK":
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    logging.basicConfig(format="%(asctime)s guard: %(message)s")
    pipe = take_input()
    if not (first := pipe.readline()):
        return
    orders, enforcers = json.loads(first), []
    for source in orders["sources"]:
        driver = find_driver(source["driver"])
        instrument = driver(source["name"], driver.options_model.model_validate(source["options"]), Clock())
        assert isinstance(instrument, HeatSource)
        enforcers.append(Enforcer(instrument))
    daemon = psutil.Process(orders["pid"]) if psutil.pid_exists(orders["pid"]) else None
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[pipe, lines], daemon=True).start()
    _say("ready")
    Guard(enforcers, orders["lease"], daemon).watch(lines)


if __name__ == "__main__":
    main()
