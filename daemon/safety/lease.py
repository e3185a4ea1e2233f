"""The daemon's side of the guard. Heat is a lease, which runs out unless it is renewed."""

import asyncio
import json
import os
import time
from collections.abc import Sequence
from pathlib import Path

from ..config.rig import Wiring
from ..system.child_process import Child
from ..system.failures import Fault
from .trip import Trip

LEASE_TIME = 2.5
_START_TIME = 60.0


class Lease:
    def __init__(self, sources: Sequence[Wiring], log: Path) -> None:
        described = [
            {
                "name": w.name,
                "driver": w.driver_name,
                "options": w.options.model_dump(mode="json", by_alias=True),
            }
            for w in sources
        ]
        self._orders = json.dumps({"sources": described, "lease": LEASE_TIME, "pid": os.getpid()})
        self._log = log
        self._patience = 0.0
        self._word = "release"
        self._start()

    def _start(self) -> None:
        self._ready = self._expired = False
        self._renewed_at = time.monotonic()
        self._unanswered_since: float | None = None
        self._guard = Child(f"{__package__}.guard", self._log, self._hear)
        self._guard.send(self._orders)
        self.set_patience(self._patience)

    def _hear(self, word: str | None) -> None:
        self._ready = self._ready or word == "ready"
        self._expired = self._expired or word == "expired"
        self._unanswered_since = None

    async def ready(self) -> None:
        """Wait for the guard, starting a new one if the last was lost."""
        if not self._guard.running:
            self._guard.let_go()
            self._start()
        deadline = time.monotonic() + _START_TIME
        while not self._ready:
            if not self._guard.running or time.monotonic() > deadline:
                raise Fault(f"the guard process did not start, so nothing may heat; see {self._log}")
            await asyncio.sleep(0.02)

    @property
    def held(self) -> bool:
        return self._word == "hold"

    @property
    def helping(self) -> bool:
        return self._word == "help"

    def set_patience(self, seconds: float) -> None:
        """How long the guard keeps trying to confirm off once the daemon has gone."""
        self._patience = seconds
        self._guard.send(f"patience {seconds}")

    def breach(self) -> Trip | None:
        """Why there may be no heat now. Any thread may ask."""
        now, since = time.monotonic(), self._unanswered_since
        if self.held and (self._expired or now - self._renewed_at > LEASE_TIME):
            return Trip("lease_expired", "the daemon stood still for longer than its lease on the heat")
        if not self._guard.running or (self.held and since is not None and now - since > LEASE_TIME):
            return Trip("guard_lost", "the guard process has died or stopped answering")
        return None

    def hold(self) -> None:
        """Take or renew the lease."""
        self._expired = self._expired and self.held
        self._renewed_at = time.monotonic()
        self._unanswered_since = self._unanswered_since or self._renewed_at
        self._tell("hold")

    def release(self) -> None:
        self._tell("release")

    def call_for_help(self) -> None:
        """The guard has a link of its own, which may work where the daemon's does not."""
        self._tell("help")

    def _tell(self, word: str) -> None:
        self._word = word
        self._guard.send(word)

    def dismiss(self) -> None:
        """End a guard that no longer answers, so that `ready` starts another."""
        self._guard.kill()

    async def close(self, *, off: bool) -> None:
        """Unless the heat is `off`, the guard stays behind and keeps trying."""
        if off or not self._patience or not self._ready:
            await self._guard.close(patience=0)
        else:
            self._guard.let_go()
