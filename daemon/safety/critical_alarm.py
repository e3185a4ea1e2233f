"""The alarm that the heater may be on. It sounds at once, then every minute, and its end is told too."""

import time
from collections.abc import Callable

from ..events.messages import Alarm

_PERIOD = 60.0


class CriticalAlarm:
    def __init__(self, tell: Callable[[Alarm], None]) -> None:
        self._tell = tell
        self._due_at: float | None = None

    @property
    def due(self) -> bool:
        return self._due_at is None or time.monotonic() >= self._due_at

    def follow(self, maybe_on: str | None) -> None:
        if maybe_on and self.due:
            self.sound(maybe_on)
        elif not maybe_on and self._due_at is not None:
            self._due_at = None
            self._tell(
                Alarm(severity="warning", cause="off_confirmed", message="the heat is now confirmed off")
            )

    def sound(self, maybe_on: str) -> None:
        self._due_at = time.monotonic() + _PERIOD
        message = f"THE HEATER MAY BE ON. Go to the rig and cut its power. {maybe_on}"
        self._tell(Alarm(severity="critical", cause="cannot_confirm_off", message=message))
