"""A phase turns each sample into a demand, and says when it is done. It does no I/O."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..drivers.samples import Reading


class State(StrEnum):
    IDLE = "idle"
    EQUILIBRATE = "equilibrate"
    HEAT = "heat"
    ACQUIRE = "acquire"
    COOL = "cool"
    WAITING = "waiting"
    PAUSED = "paused"
    FAULT = "fault"


@dataclass(frozen=True)
class Sample:
    """The latest reading of every channel. Times are seconds since the run began."""

    time: float
    readings: Mapping[str, Reading]

    def value(self, channel: str) -> float:
        """NaN unless the reading is good."""
        reading = self.readings.get(channel)
        return reading.value if reading is not None and reading.good else math.nan


@dataclass(frozen=True)
class Climate:
    temperature: float
    humidity: float | None = None


@dataclass(frozen=True)
class Demand:
    """What a phase asks of the rig until the next tick. The default is no heat and every relay released."""

    power: float | None = None
    """Watts from a supply; a relay closes for any power above zero. Zero keeps a supply on, at 0 V."""
    voltage: float | None = None
    """From a supply, in place of `power`."""
    setpoint: float | None = None
    """A furnace regulates at it. With other sources it is only recorded."""
    switches: frozenset[str] = frozenset()
    """The relay outputs to close, other than the heater's."""
    climate: Climate | None = None
    """None leaves the chamber as it is."""


class Phase(ABC):
    """One step of a run. The inversion starts when the last phase before `cool` is done."""

    state: State
    timeout: float
    must_finish = True
    """Whether reaching `timeout` fails the run. Otherwise the run goes on, with a warning."""
    prompt: str | None = None
    """What a person must do. Such a phase is done when they confirm it."""
    interval: float | None = None
    """Seconds between ticks, in place of the run's `sampling.interval`."""
    stored_rate: float | None = None
    """Frames stored a second, in place of the run's `sampling.stored_rate`."""
    marks: Sequence[str] = ()
    """Names under which its start is recorded."""
    times = 1
    """How often `Protocol.in_turn` runs it."""
    done = False
    failure: str | None = None
    """Set by a phase that finds that the run cannot go on."""
    warning: str | None = None
    """Told once the phase is done."""
    status = ""
    """A few words on what it still waits for."""

    @abstractmethod
    def step(self, sample: Sample, elapsed: float) -> Demand:
        """Called at each tick, `elapsed` seconds into the phase. Once `done`, its demand is not applied."""
