"""The daemon's side of the guard. Heat is a lease, which runs out unless it is renewed."""

import asyncio
import contextlib
import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from ..config.rig import Wiring
from ..system.child_process import Child
from ..system.failures import Fault
from .kill import take_note
from .lock import path_of
from .trip import Trip

LEASE_TIME = 2.5
_START_TIME = 60.0
_RESTART_PERIOD = 5.0


class Lease:
    def __init__(self, sources: Sequence[Wiring], log: Path, seconds: float) -> None:
        described = [
            {
                "name": w.name,
                "driver": w.driver_name,
                "options": w.options.model_dump(mode="json", by_alias=True),
            }
            for w in sources
        ]
        self._note = path_of(f"killed {log} {described}")
        files = {"log": str(log), "note": str(self._note)}
        self._orders = json.dumps({"sources": described, "lease": seconds, "pid": os.getpid(), **files})
        self._seconds = seconds
        self._log = log
        self._patience = 0.0
        self._word = "release"
        self._alerts: dict[str, object] = {}
        self._start()

    def _start(self) -> None:
        self._ready = self._expired = False
        self._started_at = self._renewed_at = time.monotonic()
        self._unanswered_since: float | None = None
        self._guard = Child(f"{__package__}.guard", self._log, self._hear)
        self._guard.send(self._orders)
        self.set_patience(self._patience)
        if self._alerts:
            self.set_alerts(**self._alerts)

    def _hear(self, word: str | None) -> None:
        self._ready = self._ready or word == "ready"
        self._expired = self._expired or word == "expired"
        self._unanswered_since = None

    async def ready(self) -> None:
        """Wait for the guard, starting a new one if the last was lost."""
        self.replace_lost_guard(pause=0)
        deadline = time.monotonic() + _START_TIME
        while not self._ready:
            if not self._guard.running or time.monotonic() > deadline:
                raise Fault(f"the guard process did not start, so nothing may heat; see {self._log}")
            await asyncio.sleep(0.02)

    def replace_lost_guard(self, pause: float = _RESTART_PERIOD) -> None:
        """No sooner than `pause` after the last one started, which may have died for a lasting reason."""
        if self._is_lost() and time.monotonic() >= self._started_at + pause:
            self._guard.kill()
            with contextlib.suppress(OSError):  # it stays lost
                self._start()

    def _is_lost(self) -> bool:
        since, allowed = self._unanswered_since, self._seconds if self._ready else _START_TIME
        return not self._guard.running or (since is not None and time.monotonic() - since > allowed)

    def last_kill(self) -> str | None:
        """Why its guard killed the daemon before this one, if it did. Reads the disk."""
        return take_note(self._note)

    @property
    def held(self) -> bool:
        return self._word == "hold"

    @property
    def helping(self) -> bool:
        return self._word == "help"

    def set_patience(self, seconds: float) -> None:
        """How long the guard keeps trying to confirm off once the daemon has gone."""
        self._patience = seconds
        self._send(f"patience {seconds}")

    def set_alerts(self, **orders: object) -> None:
        """For the alerts that the guard sends by itself."""
        self._alerts = orders
        self._send(f"alerts {quote(json.dumps(orders))}")

    def breach(self) -> Trip | None:
        """Why there may be no heat now. Any thread may ask."""
        if self.held and (self._expired or time.monotonic() - self._renewed_at > self._seconds):
            return Trip("lease_expired", "the daemon stood still for longer than its lease on the heat")
        if self._is_lost() or not self._ready:
            return Trip("guard_lost", "the guard process has died or stopped answering")
        return None

    def hold(self) -> None:
        """Take or renew the lease."""
        self._expired = self._expired and self.held
        self._renewed_at = time.monotonic()
        self._tell("hold")

    def release(self) -> None:
        self._tell("release")

    def call_for_help(self) -> None:
        """The guard has a link of its own, which may work where the daemon's does not."""
        self._tell("help")

    def _tell(self, word: str) -> None:
        self._word = word
        self._send(word)

    def _send(self, line: str) -> None:
        self._unanswered_since = self._unanswered_since or time.monotonic()
        self._guard.send(line)

    async def close(self, *, off: bool) -> None:
        """Unless the heat is `off`, the guard stays behind and keeps trying."""
        if off or not self._patience or not self._ready:
            await self._guard.close(patience=0)
        else:
            self._guard.let_go()
