"""The topics under `thermorig/<rig>/`, and the envelope of their messages."""

from dataclasses import dataclass
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field
from pydantic_core import to_json

from ....analysis.result import Record, Result
from ...events.messages import ActiveAlarms, Alarm, QueueChange, Readings, RunningEstimate, StateChange
from ...events.preview import Picture
from ..commands import Reply

HEARTBEAT = 5.0
NO_ID = "_"
"""Stands for the id in the reply to a command that has none."""


class Envelope(Record):
    model_config = ConfigDict(serialize_by_alias=True, populate_by_name=True)

    schema_version: Literal[1] = Field(default=1, alias="schema")
    rig: str
    boot: str
    """New at each start of the daemon."""
    sequence: int
    """Rises through all the topics of one boot. A message that is sent again keeps its number."""
    time: AwareDatetime
    """UTC."""
    run: str | None
    """Null between runs."""


class Status(Record):
    status: Literal["online", "offline"]
    cause: Literal["stopped", "lost"] | None = None
    """Why it is offline. `lost` is the last will, whose time is when the connection was made."""
    heartbeat: float
    """Seconds between these messages while it is online."""


@dataclass(frozen=True)
class Topic:
    model: type[BaseModel]
    held: int
    """How many wait for the broker, before the oldest is dropped."""
    qos: int = 1
    retain: bool = False
    kept: bool = False
    """Whether those that wait are on disk too."""


TOPICS = {
    "status": Topic(Status, 1, retain=True),
    "state": Topic(StateChange, 1000, retain=True),
    "queue": Topic(QueueChange, 1, retain=True),
    "readings": Topic(Readings, 200, qos=0),
    "preview": Topic(Picture, 1, qos=0),
    "estimate": Topic(RunningEstimate, 1000),
    "result": Topic(Result, 10_000, retain=True, kept=True),
    "alarm": Topic(Alarm, 10_000, kept=True),
    "alarms": Topic(ActiveAlarms, 1, retain=True),
    "reply": Topic(Reply, 1000),
}


def path(rig: str, *levels: str) -> str:
    return "/".join(["thermorig", rig, *levels])


def encode(envelope: Envelope, body: BaseModel) -> bytes:
    """One flat object. A result keeps its own run id, even if it comes after its run."""
    fields = envelope.model_dump() | body.model_dump()
    fields["run"] = fields["run"] or envelope.run
    return to_json(fields, inf_nan_mode="null")
