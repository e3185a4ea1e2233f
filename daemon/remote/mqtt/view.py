"""What a client knows of a rig, from the messages that it has heard."""

from collections import deque
from datetime import UTC, datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from ...events.messages import ActiveAlarm, ActiveAlarms, Alarm, StateChange
from .topics import TOPICS, Envelope, Status

Model = TypeVar("Model", bound=BaseModel)

_MISSED_HEARTBEATS = 3


class RigView:
    def __init__(self, name: str) -> None:
        self.name = name
        self.alarms: deque[tuple[datetime, Alarm]] = deque(maxlen=5)
        self._latest: dict[str, tuple[Envelope, BaseModel]] = {}

    def take(self, topic: str, payload: bytes) -> tuple[Envelope, BaseModel] | None:
        """The message, unless it is no news: foreign, a repeat, or the late will of an earlier daemon."""
        try:
            envelope = Envelope.model_validate_json(payload)
            body = TOPICS[topic].model.model_validate_json(payload)
        except (KeyError, ValueError):
            return None
        before = self._latest.get(topic)
        if before is not None and (before[0] == envelope or self._is_late_will(before[0], envelope, body)):
            return None
        self._latest[topic] = envelope, body
        if isinstance(body, Alarm):
            self.alarms.append((envelope.time, body))
        return envelope, body

    def _is_late_will(self, before: Envelope, envelope: Envelope, body: BaseModel) -> bool:
        gone = isinstance(body, Status) and body.status == "offline"
        return gone and self.online and envelope.boot != before.boot

    def latest(self, model: type[Model]) -> Model | None:
        return next((body for _, body in self._latest.values() if isinstance(body, model)), None)

    def of_this_run(self, model: type[Model]) -> Model | None:
        """The latest, unless another run has begun since."""
        run = self._run()
        bodies = (body for envelope, body in self._latest.values() if run in (None, envelope.run))
        return next((body for body in bodies if isinstance(body, model)), None)

    def _run(self) -> str | None:
        return self._latest["state"][0].run if "state" in self._latest else None

    @property
    def online(self) -> bool:
        status = self.latest(Status)
        return status is not None and status.status == "online"

    @property
    def critical(self) -> list[ActiveAlarm]:
        return [alarm for alarm in self.active_alarms if alarm.severity == "critical"]

    @property
    def active_alarms(self) -> list[ActiveAlarm]:
        active = self.latest(ActiveAlarms)
        return active.alarms if active else []

    @property
    def age(self) -> float:
        """Seconds since its newest message, by the two machines' clocks."""
        now = datetime.now(UTC)
        newest = max((envelope.time for envelope, _ in self._latest.values()), default=now)
        return max(0.0, (now - newest).total_seconds())

    @property
    def stale(self) -> bool:
        status = self.latest(Status)
        return status is None or not self.online or self.age > _MISSED_HEARTBEATS * status.heartbeat

    def document(self) -> dict[str, Any]:
        status, state = self.latest(Status), self.latest(StateChange)
        return {
            "rig": self.name,
            "status": status and status.status,
            "state": state and state.state,
            "run": self._run(),
            "age": round(self.age, 3),
            "stale": self.stale,
            "alarms": [alarm.model_dump(mode="json") for alarm in self.active_alarms],
            "messages": {
                topic: envelope.model_dump(mode="json") | body.model_dump(mode="json")
                for topic, (envelope, body) in self._latest.items()
            },
        }
