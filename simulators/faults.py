"""The faults that a run can rehearse, and when each is in force."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.settings import Delay, Duration, Quantity, Settings, suggest


class Kind(StrEnum):
    SILENCE = "silence"
    LATE_REPLY = "late_reply"
    GARBAGE = "garbage"
    DISCONNECT = "disconnect"
    OPEN_THERMOCOUPLE = "open_thermocouple"
    DETACHED_THERMOCOUPLE = "detached_thermocouple"
    HALF_DETACHED_THERMOCOUPLE = "half_detached_thermocouple"
    FROZEN_THERMOCOUPLE = "frozen_thermocouple"
    RUNAWAY_THERMOCOUPLE = "runaway_thermocouple"
    STUCK_ON = "stuck_on"
    WELDED_RELAY = "welded_relay"
    EXCESS_POWER = "excess_power"
    OUTPUT_DESELECTED = "output_deselected"
    SUPPLY_TRIP = "supply_trip"
    BROKEN_HEATER = "broken_heater"
    SHORTED_HEATER = "shorted_heater"
    FROZEN_FRAMES = "frozen_frames"
    SHUTTER_PAUSE = "shutter_pause"
    AMBIENT_STEP = "ambient_step"
    DOOR_OPEN = "door_open"
    CHAMBER_ALARM = "chamber_alarm"


LINK_FAULTS = frozenset({Kind.SILENCE, Kind.LATE_REPLY, Kind.GARBAGE, Kind.DISCONNECT})
SENSOR_FAULTS = frozenset(kind for kind in Kind if kind.endswith("_thermocouple"))
UNTARGETED_FAULTS = frozenset({Kind.AMBIENT_STEP, Kind.BROKEN_HEATER, Kind.SHORTED_HEATER})
_DEFAULT_DURATIONS = {Kind.SHUTTER_PAUSE: 1.0, Kind.SUPPLY_TRIP: 1.0}


class Fault(Settings):
    """One item of `simulate.faults`."""

    kind: Kind
    instrument: str | None = None
    channel: str | None = None
    phase: Literal["equilibrate", "heat", "acquire", "cool", "waiting"] | None = None
    at: Delay = 0.0
    """From the start of `phase`, or else of the run."""
    duration: Duration | None = None
    """Without it the fault lasts to the end of the run; a shutter pause or a supply trip lasts a second."""
    delay: Annotated[float, Quantity("s", gt=0, le=60)] | None = None
    """Of a late reply, in real time. Without it, one and a half times the instrument's timeout."""
    step: Annotated[float, Quantity("K", ge=-100, le=100)] | None = None
    """Of the ambient temperature."""

    @field_validator("kind", mode="before")
    @classmethod
    def _name_the_nearest(cls, kind: object) -> object:
        if kind not in list(Kind):
            raise InputError(f"unknown fault {kind!r}; {suggest(str(kind), (k.value for k in Kind))}")
        return kind

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.instrument is not None and self.channel is not None:
            raise InputError("aim it at an instrument or at a channel, not at both")
        if self.kind in UNTARGETED_FAULTS and (self.instrument, self.channel) != (None, None):
            raise InputError(f"{self.kind} takes no instrument and no channel; remove that key")
        if self.kind in SENSOR_FAULTS and self.channel is None:
            raise InputError(f"{self.kind} needs the channel of its sensor; add that key")
        if self.kind is Kind.AMBIENT_STEP and self.step is None:
            raise InputError('ambient_step needs its size, such as step = "3 K"')
        for key, kind in (("step", Kind.AMBIENT_STEP), ("delay", Kind.LATE_REPLY)):
            if getattr(self, key) is not None and self.kind is not kind:
                raise InputError(f"only {kind} takes a {key}; remove that key")
        return self


@dataclass(eq=False)
class Armed:
    """A fault, with the name of the instrument or sensor that it will strike."""

    fault: Fault
    target: str | None
    start: float = math.inf
    fired: bool = False

    @property
    def end(self) -> float:
        return self.start + (self.fault.duration or _DEFAULT_DURATIONS.get(self.fault.kind, math.inf))


class Schedule:
    """The faults of one run."""

    def __init__(self, armed: Iterable[Armed] = ()) -> None:
        self.armed = list(armed)
        self.next_change = math.inf
        self._active: list[Armed] = []

    def begin(self, phase: str | None, now: float) -> None:
        """Start counting for the faults that are timed from this phase."""
        for armed in self.armed:
            if armed.fault.phase == phase:
                armed.start = min(armed.start, now + armed.fault.at)
        self.update(now)

    def update(self, now: float) -> None:
        self._active = [armed for armed in self.armed if armed.start <= now < armed.end]
        for armed in self._active:
            armed.fired = True
        changes = (time for armed in self.armed for time in (armed.start, armed.end) if time > now)
        self.next_change = min(changes, default=math.inf)

    def active(self, kind: Kind, target: str | None = None) -> list[Fault]:
        return [a.fault for a in self._active if a.fault.kind is kind and a.target == target]
