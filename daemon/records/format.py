"""Version 1 of a run's recording. docs/data-formats.md describes it for readers in other languages."""

from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from ...analysis.imaging.radiometry import Calibration, Region
from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Settings
from ...analysis.result import Outcome, Record, Timing
from ...drivers.options import ChannelName
from ...protocols.bench import Bench
from .files import RECORDING as RECORDING
from .files import RESULT as RESULT
from .traceability import Certificate, Laboratory

VERSION = 1
APPLICATION_ID = 0x54524947  # "TRIG"

TABLES = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE channels (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, unit TEXT NOT NULL);
CREATE TABLE samples (channel INTEGER NOT NULL REFERENCES channels, time REAL NOT NULL, value REAL,
    quality TEXT NOT NULL);
CREATE TABLE frames (id INTEGER PRIMARY KEY, time REAL NOT NULL, quality TEXT NOT NULL,
    height INTEGER NOT NULL, width INTEGER NOT NULL, bits INTEGER NOT NULL, data BLOB NOT NULL);
CREATE TABLE events (time REAL NOT NULL, utc TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL,
    message TEXT NOT NULL);
"""

INVERSION_MARK = "inversion"
"""The mark up to which the data are inverted."""


class Spot(Settings):
    """A small square of pixels, by the column and row of its middle."""

    x: int = Field(ge=0)
    y: int = Field(ge=0)
    size: int = Field(default=3, ge=1)

    @property
    def region(self) -> Region:
        """At the frame's top or left edge it is moved inwards."""
        left, top = (max(0, middle - self.size // 2) for middle in (self.x, self.y))
        return Region(x=left, y=top, width=self.size, height=self.size)


class View(Settings):
    """How a camera's frames become measurements."""

    channel: ChannelName = "surface"
    """Names the region's mean. Its hottest spot is this name with `.max`."""
    region: Region | None = None
    """The specimen. The default is the whole frame."""
    whole: Region | None = None
    """All of a specimen of which `region` is only the middle. Its mean is `channel` with `.whole`."""
    spots: dict[ChannelName, Spot] = Field(default={}, max_length=16)
    """The mean of each is a channel of that name."""
    calibration: Calibration | None = None
    """Without one, the channel holds plain levels."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if self.channel in self.spots:
            raise InputError(f"the spot {self.channel!r} has the name of the region's channel; rename it")
        return self

    def other_regions(self) -> dict[str, Region]:
        """By channel, all that is averaged beside `region`."""
        whole = {f"{self.channel}.whole": self.whole} if self.whole and self.calibration else {}
        return whole | {name: spot.region for name, spot in self.spots.items()}

    def slices(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        return self.region.slices(shape) if self.region else (slice(0, shape[0]), slice(0, shape[1]))


class InstrumentRecord(Record):
    driver: str
    address: str
    identity: str
    simulated: bool


class Header(Record):
    """All that is known when a run begins."""

    run: str
    started: datetime
    software: str
    rig: str
    campaign: str
    simulated: bool
    settings: dict[str, Any]
    """The run's table, without `simulate`, and with the rig's `known` filled in."""
    resolved: dict[str, Any]
    """The same in SI with every default written out, so that later defaults do not change its analysis."""
    rig_settings: dict[str, Any]
    """The rig file, without what concerns the network."""
    bench: Bench
    view: View | None
    instruments: dict[str, InstrumentRecord]
    calibrations: list[dict[str, Any]]
    """The name, date, range and uncertainty of each saved calibration in use."""
    laboratory: Laboratory | None = None
    certificates: dict[str, Certificate] = {}
    """By instrument."""
    sealed: bool = False
    """Whether its software seals a run, so that a result without a seal has lost it."""
    restored_from: str | None = None
    """The export from which this recording was made."""


class Ending(Record):
    """Written last. A recording that lacks it was interrupted, or is still being written."""

    outcome: Outcome
    cause: str | None = None
    timing: Timing = Timing()


class RunEvent(NamedTuple):
    time: float
    utc: str
    kind: Literal["state", "mark", "warning", "trip", "critical", "command"]
    name: str
    message: str
