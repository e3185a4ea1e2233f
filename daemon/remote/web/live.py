"""What the page shows. Viewers poll it, so nothing is kept for any one of them."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

from pydantic_core import to_json

from ....analysis.figures.colours import channel_colours
from ....analysis.result import Result
from ...events.bus import Event
from ...events.messages import (
    ActiveAlarms,
    Alarm,
    Links,
    Preview,
    QueueChange,
    Readings,
    RunningEstimate,
    StateChange,
)
from ...events.preview import draw
from .camera import frame_document
from .display_values import shown_estimate, shown_result

Kind = TypeVar("Kind")

_colours = lru_cache(maxsize=4)(channel_colours)
_MOST_ROWS = 1500
_MOST_PHASES, _MOST_ALARMS = 200, 50
_PICTURE_SIDE = 640
_PICTURE_PERIOD = 0.25


class Trace:
    """The readings of a whole run. When it is full, it drops every other row and halves its rate."""

    def __init__(self) -> None:
        self.rows: list[tuple[float, dict[str, float | None]]] = []
        self.edition = secrets.token_hex(4)
        """Changes whenever the rows that a viewer has are no longer the first of these."""
        self._spacing = 0.0

    def add(self, readings: Readings) -> None:
        if self.rows and readings.elapsed - self.rows[-1][0] < self._spacing:
            return
        if len(self.rows) >= _MOST_ROWS:
            self._spacing = 1.9 * (self.rows[-1][0] - self.rows[0][0]) / len(self.rows)
            self.rows, self.edition = self.rows[::2], secrets.token_hex(4)
        self.rows.append((readings.elapsed, {name: c.value for name, c in readings.channels.items()}))


class Drawing:
    """Made from the latest frame only when asked for, and shared by all who ask."""

    def __init__(self, make: Callable[[Preview], bytes]) -> None:
        self._make = make
        self._made: tuple[Preview, float, bytes] | None = None
        self._turn = asyncio.Lock()

    async def of(self, preview: Preview) -> bytes:
        async with self._turn:
            made, now = self._made, time.monotonic()
            if made is None or (made[0] is not preview and now - made[1] > _PICTURE_PERIOD):
                made = self._made = preview, now, await asyncio.to_thread(self._make, preview)
            return made[2]


class Live:
    def __init__(self) -> None:
        self._boot = secrets.token_hex(4)
        self._latest: dict[type, Event] = {}
        self._alarms: deque[Event] = deque(maxlen=_MOST_ALARMS)
        self._read_at: float | None = None
        self.picture = Drawing(lambda preview: to_json(draw(preview, _PICTURE_SIDE)))
        self.frame = Drawing(frame_document)
        self._running = False
        self._begin(None)

    def _begin(self, run: str | None) -> None:
        """The last run stays on show until the next one begins."""
        self._run = run
        self._item: int | None = None
        self._trace = Trace()
        self._phases: deque[StateChange] = deque(maxlen=_MOST_PHASES)
        self._units: dict[str, str] = {}
        self._end: Readings | None = None
        if queue := self._body(QueueChange):
            self._item = next((item.id for item in queue.items if run and item.run == run), None)
        for kind in RunningEstimate, Result:
            self._latest.pop(kind, None)

    def hear(self, event: Event) -> None:
        body = event.body
        if event.run not in (None, self._run):
            self._begin(event.run)
        self._running = event.run is not None
        self._latest[type(body)] = event
        if isinstance(body, Readings):
            self._read_at = time.monotonic()
            if event.run == self._run:
                self._record(body)
        elif isinstance(body, StateChange) and event.run is not None and body.elapsed is not None:
            self._phases.append(body)
        elif isinstance(body, Alarm):
            self._alarms.appendleft(event)

    def _record(self, readings: Readings) -> None:
        if self._end is not None and readings.elapsed < self._end.elapsed:
            self._trace = Trace()
        if not readings.channels.keys() <= self._units.keys():
            self._units |= {name: channel.unit for name, channel in readings.channels.items()}
        self._trace.add(readings)
        self._end = readings

    def snapshot(self, edition: str, rows: int, queue: str) -> dict[str, Any]:
        """Leaves out the rows and the queue that the viewer says it has."""
        readings = self._body(Readings)
        first = rows if edition == self._trace.edition else 0
        return {
            "running": self._running,
            "item": self._item,
            "age": None if self._read_at is None else time.monotonic() - self._read_at,
            "state": self._body(StateChange),
            "readings": readings,
            "estimate": self._body(RunningEstimate),
            "result": self._body(Result),
            "shown": self._shown(),
            "queue": None if queue == self._version(QueueChange) else self._body(QueueChange),
            "colours": _colours(frozenset(self._units) | frozenset(readings.channels if readings else ())),
            "phases": list(self._phases),
            "problems": links.problems if (links := self._body(Links)) else [],
            "active": self._body(ActiveAlarms),
            "alarms": [{"time": event.time, "run": event.run, "alarm": event.body} for event in self._alarms],
            "trace": {
                "edition": self._trace.edition,
                "first": first,
                "rows": self._trace.rows[first:],
                "units": self._units,
                "end": self._end and self._end.elapsed,
            },
            "versions": {"queue": self._version(QueueChange), "picture": self._version(Preview)},
        }

    def _shown(self) -> dict[str, Any] | None:
        if result := self._body(Result):
            return shown_result(result, result.run)
        estimate = self._body(RunningEstimate)
        return (
            shown_estimate(estimate, self._phases[0].method if self._phases else None) if estimate else None
        )

    @property
    def preview(self) -> Preview | None:
        return self._body(Preview)

    def _body(self, kind: type[Kind]) -> Kind | None:
        return cast(Kind, self._latest[kind].body) if kind in self._latest else None

    def _version(self, kind: type) -> str | None:
        return f"{self._boot}-{self._latest[kind].sequence}" if kind in self._latest else None
