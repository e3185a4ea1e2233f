"""Hands each message to the listeners in this process: MQTT, the web page, the terminal."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from .messages import Body

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Event:
    body: Body
    time: datetime
    run: str | None
    sequence: int


class Bus:
    """Listeners run on the control loop, so they only note or queue a message and return."""

    def __init__(self) -> None:
        self.run: str | None = None
        self._listeners: list[Callable[[Event], None]] = []
        self._sequence = 0

    @contextmanager
    def listening(self, listener: Callable[[Event], None]) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def publish(self, body: Body) -> None:
        self._sequence += 1
        event = Event(body, datetime.now(UTC), self.run, self._sequence)
        for listener in tuple(self._listeners):
            try:
                listener(event)
            except Exception:
                log.exception("A listener failed; the run goes on")
