"""Measurements that are ready to invert, whatever the method, as an export writes them."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from ..inputs.measurements import Measurements, Series
from ..inputs.settings import Settings
from .assumptions import collecting
from .frames.sequence import read_frames
from .keys import Column, FrameData, TableData
from .tables.reading import read_table


class MeasurementFiles(Settings):
    """A case's `measurements` table, which stands in place of `data`. Values are SI and taken as they are."""

    format: Literal[1] = 1
    channels: dict[str, str] = Field(default_factory=dict)
    """By the name that the method gives it, a table of time and value."""
    frames: str | None = None
    """A stack with its times."""

    def load(self, folder: Path) -> Measurements:
        with collecting():  # nothing is in doubt in our own format
            channels = {name: _series(file, folder) for name, file in self.channels.items()}
            frames = read_frames(FrameData(file=self.frames), folder, raw=True) if self.frames else None
        return Measurements(channels, frames)


def _series(file: str, folder: Path) -> Series:
    table = read_table(TableData(file=file, time=Column(column=1)), folder)
    return table.series(Column(column=2), None)
