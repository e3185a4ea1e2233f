"""What the daemon tells the world. The bus adds the envelope: rig, UTC time, run id and sequence number."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pydantic import AwareDatetime

from ...analysis.inputs.measurements import Image
from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.result import Estimate, Judgement, Number, Outcome, Record, Result, Verdict
from ...drivers.samples import Quality, Reading
from ...protocols.phase import State

ItemStatus: TypeAlias = Literal["pending", "running", "done", "failed", "cancelled"]
CHANGER_AT_WORK = "the changer brings "
"""Begins the detail of a wait that needs no person."""


class StateChange(Record):
    state: State
    elapsed: Number = None
    """Seconds since the run began."""
    method: str | None = None
    specimen: str | None = None
    position: int | None = None
    """Of the run in its campaign, from 1."""
    detail: str | None = None
    """What a person must do, why the rig is at fault, or what it waits for."""
    simulated: bool = False


class ChannelReading(Record):
    value: Number
    """Null unless the quality is good."""
    unit: str
    """Temperatures are in `degC`."""
    quality: Quality
    elapsed: float
    """When this channel was read."""

    @classmethod
    def of(cls, reading: Reading, unit: str) -> "ChannelReading":
        """From SI."""
        value = round(reading.value - (ZERO_CELSIUS if unit == "K" else 0.0), 6) if reading.good else None
        shown = "degC" if unit == "K" else unit
        return cls(value=value, unit=shown, quality=reading.quality, elapsed=round(reading.time, 6))


class Readings(Record):
    elapsed: float
    """Seconds since the run began, or between runs since the last one ended."""
    state: State
    status: str
    """What the phase still waits for."""
    channels: dict[str, ChannelReading]


class RunningEstimate(Record):
    elapsed: float
    final: bool
    """The inversion of all the data. The result follows when the rig has cooled."""
    valid: bool
    parameters: dict[str, Estimate]
    limits: list[Judgement]
    verdict: Verdict | None


class Alarm(Record):
    severity: Literal["warning", "trip", "critical"]
    """A trip has turned the heat off. Critical: the heater may be on, and someone must go to the rig."""
    cause: str
    """A fixed word, such as `over_temperature`."""
    message: str


class ActiveAlarm(Alarm):
    since: AwareDatetime
    """When it was raised, or when the daemon started if it is older than that."""


class ActiveAlarms(Record):
    alarms: list[ActiveAlarm]
    """Critical alarms that still stand, and then the trip that holds the queue. Empty when all is well."""


class QueueItem(Record):
    id: int
    campaign: str
    method: str
    specimen: str
    status: ItemStatus
    attempts: int = 0
    run: str | None = None
    """The id of its latest run, which is also the name of that run's folder."""
    outcome: Outcome | None = None
    verdict: Verdict | None = None
    start_at: AwareDatetime | None = None
    """That of its campaign."""


class Forecast(Record):
    """Rough, in seconds, and without any wait for a person."""

    run: Number
    """The whole length of the run that is under way."""
    pending: float
    """That of all the pending runs."""
    not_before: AwareDatetime | None
    """The earliest end of the queue that the campaigns' `start_at` allows."""


class QueueChange(Record):
    items: list[QueueItem]
    """Those of the unfinished campaigns, or else of the last one. The pending ones run in this order."""
    paused: bool
    held: str | None
    """The trip that holds the queue until it is acknowledged."""
    forecast: Forecast | None = None


class Links(Record):
    """For the page alone, since it may be the broker that is lost."""

    problems: list[str]


@dataclass(frozen=True)
class Preview:
    """The latest frame, a few times a second at most."""

    image: Image
    unit: str
    """`K`, or `level` from a camera with no calibration."""
    region: tuple[slice, slice]


Body: TypeAlias = (
    StateChange | Readings | RunningEstimate | Result | Alarm | ActiveAlarms | QueueChange | Links | Preview
)
