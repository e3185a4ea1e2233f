"""What waits for the broker. Each topic has its own bound, so that readings never crowd out an alarm."""

import asyncio
import secrets
import time
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from pydantic import BaseModel

from ...events.bus import Event
from ...events.messages import Preview, Readings
from ...events.preview import draw
from ..commands import Reply
from .topics import NO_ID, TOPICS, Envelope, encode, path
from .unsent import Unsent

_TOPIC_OF = {topic.model: name for name, topic in TOPICS.items()} | {Preview: "preview"}
_PREVIEW_SIDE = 160


@dataclass(frozen=True)
class Letter:
    name: str
    body: BaseModel | Preview | bytes
    """Bytes are the whole payload, as an earlier daemon left it."""
    time: datetime
    run: str | None
    sequence: int
    file: str | None = None
    """Its name among the unsent, if its topic is kept."""


class _Allowance:
    """A token bucket, in real time."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._tokens, self._counted = burst, time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._tokens = min(self._burst, self._tokens + (now - self._counted) * self._rate)
        self._counted = now
        allowed = self._tokens >= 1
        self._tokens -= allowed
        return allowed

    def grant(self) -> None:
        self._tokens = max(self._tokens, 1)


class Outbox:
    def __init__(self, rig: str, unsent: Unsent) -> None:
        self.rig = rig
        self._unsent = unsent
        self.boot = secrets.token_hex(6)
        self._held = {name: deque[Letter]() for name in TOPICS}
        self._retained: dict[str, Letter] = {}
        self._allowances = {Readings: _Allowance(50, 50), Preview: _Allowance(1, 1)}
        self._arrived = asyncio.Event()
        self._sequence = 0
        self._started = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        self._run: str | None = None
        self._state: str | None = None

    def inherit(self, payloads: dict[str, bytes]) -> None:
        """What earlier daemons could not send goes out first, and as they would have sent it."""
        for sequence, (file, payload) in enumerate(payloads.items(), -len(payloads)):
            if (name := file.rpartition(".")[2]) in TOPICS:
                self._hold(Letter(name, payload, datetime.now(UTC), None, sequence, file))

    def hear(self, event: Event) -> None:
        """The bus's listener. It only files the message: encoding waits until it is sent."""
        self._run = event.run
        if isinstance(event.body, Readings) and event.body.state != self._state:
            self._state = event.body.state
            self._allowances[Readings].grant()  # however brief, each state shows a reading
        allowance = self._allowances.get(type(event.body))
        if type(event.body) in _TOPIC_OF and (allowance is None or allowance.take()):
            self.put(event.body, event.time)

    def put(self, body: BaseModel | Preview, when: datetime | None = None) -> None:
        letter = self.stamp(body, when)
        if letter.file and isinstance(body, BaseModel):
            self._unsent.keep(letter.file, partial(encode, self._envelope(letter), body))
        self._hold(letter)

    def _hold(self, letter: Letter) -> None:
        held = self._held[letter.name]
        held.append(letter)
        if len(held) > TOPICS[letter.name].held:
            self._release_oldest(held)
        self._arrived.set()

    def _release_oldest(self, held: deque[Letter]) -> None:
        if file := held.popleft().file:
            self._unsent.forget(file)

    def stamp(self, body: BaseModel | Preview, when: datetime | None = None) -> Letter:
        self._sequence += 1
        name, when = _TOPIC_OF[type(body)], when or datetime.now(UTC)
        file = f"{self._started}-{self._sequence:012}.{name}" if TOPICS[name].kept else None
        return Letter(name, body, when, self._run, self._sequence, file)

    async def oldest(self) -> Letter:
        """It stays held until it is `delivered`."""
        while not (heads := [held[0] for held in self._held.values() if held]):
            self._arrived.clear()
            await self._arrived.wait()
        return min(heads, key=lambda letter: letter.sequence)

    def delivered(self, letter: Letter) -> None:
        held = self._held[letter.name]
        if held and held[0] is letter:
            self._release_oldest(held)
        if TOPICS[letter.name].retain:
            self._retained[letter.name] = letter

    def restore_retained(self) -> None:
        """A broker that has restarted may have lost them."""
        for name, letter in self._retained.items():
            if not self._held[name]:
                self._held[name].append(letter)

    def undelivered(self, name: str) -> int:
        return sum(letter is not self._retained.get(name) for letter in self._held[name])

    async def seal(self, letter: Letter) -> tuple[str, bytes]:
        """Its topic and payload."""
        body = letter.body
        if isinstance(body, Preview):
            body = await asyncio.to_thread(draw, body, _PREVIEW_SIDE)
        levels = [letter.name, body.id or NO_ID] if isinstance(body, Reply) else [letter.name]
        payload = body if isinstance(body, bytes) else encode(self._envelope(letter), body)
        return path(self.rig, *levels), payload

    def _envelope(self, letter: Letter) -> Envelope:
        return Envelope(
            rig=self.rig, boot=self.boot, sequence=letter.sequence, time=letter.time, run=letter.run
        )
