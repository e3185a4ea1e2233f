"""Sends alerts through apprise. Each route has a thread, so that none waits for another or holds up control.

A URL is a secret, so no message, log or error repeats one.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, NamedTuple

_BACKLOG = 100
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 30.0


class Alert(NamedTuple):
    level: Literal["info", "warning", "failure"]
    title: str
    body: str


def compose(
    level: Literal["info", "warning", "failure"], rig: str, specimen: str | None, headline: str, *lines: str
) -> Alert:
    """It bears its own time, since an outage may delay it."""
    subject = f"specimen {specimen}" if specimen else "no specimen"
    about = f"Rig {rig}, {subject}, {time.strftime('%Y-%m-%d %H:%M %Z')}."
    return Alert(level, f"{rig}: {headline}", "\n".join([about, *filter(None, lines)]))


def understood(url: str) -> bool:
    import apprise

    logging.getLogger("apprise").disabled = True
    return bool(apprise.Apprise().add(url))


def notify(url: str, alert: Alert) -> bool:
    """One try, which blocks."""
    import apprise

    logging.getLogger("apprise").disabled = True
    sent = apprise.Apprise(url).notify(
        alert.body, alert.title, apprise.NotifyType(alert.level), body_format=apprise.NotifyFormat.TEXT
    )
    return bool(sent)


class Route:
    """Sends in order, and tries each until it is taken."""

    def __init__(self, name: str, send: Callable[[Alert], bool], backlog: int = _BACKLOG) -> None:
        self.name = name
        self.failing = False
        self._send = send
        self._waiting: deque[Alert] = deque(maxlen=backlog)
        self._changed = threading.Condition()
        self._closed = False
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def put(self, alert: Alert) -> None:
        with self._changed:
            self._waiting.append(alert)
            self._changed.notify_all()

    def close(self, deadline: float) -> int:
        """Try again at once, and wait until then at most. Returns how many were never sent."""
        with self._changed:
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._waiting, max(0.0, deadline - time.monotonic()))
            self._closed = True
            self._changed.notify_all()
            return len(self._waiting)

    def _run(self) -> None:
        delay = _FIRST_RETRY
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                alert = self._waiting[0]
            try:
                self.failing = not self._send(alert)
            except Exception:
                self.failing = True
            with self._changed:
                if self.failing:
                    self._changed.wait(delay)
                elif self._waiting[0] is alert:
                    self._waiting.popleft()
                    self._changed.notify_all()
            delay = min(2 * delay, _LONGEST_RETRY) if self.failing else _FIRST_RETRY


def route_name(number: int, url: str) -> str:
    return f"alert route {number} ({url.partition('://')[0]})"


def routes_to(urls: Iterable[str]) -> list[Route]:
    return [Route(route_name(number, url), partial(notify, url)) for number, url in enumerate(urls, 1)]
