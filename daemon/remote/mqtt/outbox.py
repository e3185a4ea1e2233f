"""What waits for the broker. Each topic has its own bound, so that readings never crowd out an alarm."""

import asyncio
import secrets
import time
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime

from pydantic import BaseModel

from ...events.bus import Event
from ...events.messages import Preview, Readings
from ...events.preview import draw
from ..commands import Reply
from .topics import NO_ID, TOPICS, Envelope, encode, path

_TOPIC_OF = {topic.model: name for name, topic in TOPICS.items()} | {Preview: "preview"}
_PREVIEW_SIDE = 160


@dataclass(frozen=True)
class Letter:
    name: str
    body: BaseModel | Preview
    time: datetime
    run: str | None
    sequence: int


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
    def __init__(self, rig: str) -> None:
        self.rig = rig
        self.boot = secrets.token_hex(6)
        self._held = {name: deque[Letter](maxlen=topic.held) for name, topic in TOPICS.items()}
        self._retained: dict[str, Letter] = {}
        self._allowances = {Readings: _Allowance(50, 50), Preview: _Allowance(1, 1)}
        self._arrived = asyncio.Event()
        self._sequence = 0
        self._run: str | None = None
        self._state: str | None = None

    def hear(self, event: Event) -> None:
        """The bus's listener. It only files the message: encoding waits until it is sent."""
        self._run = event.run
        if isinstance(event.body, Readings) and event.body.state != self._state:
            self._state = event.body.state
            self._allowances[Readings].grant()  # however brief, each state shows a reading
        allowance = self._allowances.get(type(event.body))
        if allowance is None or allowance.take():
            self.put(event.body, event.time)

    def put(self, body: BaseModel | Preview, when: datetime | None = None) -> None:
        letter = self.stamp(body, when)
        self._held[letter.name].append(letter)
        self._arrived.set()

    def stamp(self, body: BaseModel | Preview, when: datetime | None = None) -> Letter:
        self._sequence += 1
        return Letter(_TOPIC_OF[type(body)], body, when or datetime.now(UTC), self._run, self._sequence)

    async def oldest(self) -> Letter:
        """It stays held until it is `delivered`."""
        while not (heads := [held[0] for held in self._held.values() if held]):
            self._arrived.clear()
            await self._arrived.wait()
        return min(heads, key=lambda letter: letter.sequence)

    def delivered(self, letter: Letter) -> None:
        held = self._held[letter.name]
        if held and held[0] is letter:
            held.popleft()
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
        envelope = Envelope(
            rig=self.rig, boot=self.boot, sequence=letter.sequence, time=letter.time, run=letter.run
        )
        return path(self.rig, *levels), encode(envelope, body)
