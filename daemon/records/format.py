"""Version 1 of a run's recording. docs/data-formats.md describes it for readers in other languages."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

from ...analysis.imaging.radiometry import Calibration, Region
from ...analysis.inputs.settings import Settings
from ...analysis.result import Outcome, Record, Timing
from ...drivers.options import ChannelName
from ...protocols.bench import Bench

RECORDING = "recording.sqlite"
RESULT = "result.json"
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


class View(Settings):
    """How a camera's frames become measurements."""

    channel: ChannelName = "surface"
    """Names the region's mean. Its hottest spot is this name with `.max`."""
    region: Region | None = None
    """The specimen. The default is the whole frame."""
    whole: Region | None = None
    """All of a specimen of which `region` is only the middle. Its mean is `channel` with `.whole`."""
    calibration: Calibration | None = None
    """Without one, the channel holds plain levels."""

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


class Ending(Record):
    """Written last. A recording that lacks it was interrupted, or is still being written."""

    outcome: Outcome
    cause: str | None = None
    timing: Timing = Timing()


class RunEvent(NamedTuple):
    time: float
    utc: str
    kind: Literal["state", "mark", "warning", "trip", "critical"]
    name: str
    message: str
