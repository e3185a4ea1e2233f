"""What `inspect` tells of a file."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from ...analysis.inputs.measurements import Array
from ...analysis.result import Number, Record


class Span(Record):
    """Times, in seconds."""

    start: Number
    end: Number
    step: Number
    """The median."""

    @classmethod
    def of(cls, time: Array) -> Self | None:
        if not len(time):
            return None
        steps = np.sort(np.diff(time))
        median = (steps[len(steps) // 2] + steps[(len(steps) - 1) // 2]) / 2 if len(steps) else None
        return cls(start=time[0], end=time[-1], step=median)


class Values(Record):
    unit: str = ""
    """`K` for any temperature. Otherwise the values are as written, in the file's own unit."""
    first: Number = None
    min: Number = None
    max: Number = None
    count: int = 0
    missing: int = 0

    @staticmethod
    def of(values: Array, unit: str) -> "Values":
        present = np.isfinite(values)
        good = values if present.all() else values[present]
        missing = len(values) - len(good)
        if not good.size:
            return Values(unit=unit, missing=missing)
        return Values(
            unit=unit, first=good[0], min=good.min(), max=good.max(), count=len(good), missing=missing
        )


class Channel(Values):
    name: str
    written_unit: str = ""
    note: str | None = None


class FrameSummary(Record):
    count: int
    width: int
    height: int
    time: Span | None
    sampled: int
    """How many frames, evenly spread, the figures of `pixels` cover."""
    pixels: Values


class Inspection(Record):
    kind: Literal["table", "frames", "run", "case"]
    summary: str
    time: Span | None = None
    columns: list[Channel] = Field(default_factory=list)
    frames: FrameSummary | None = None
    warnings: list[str] = Field(default_factory=list)
    """Among them, what must be settled before the file can be analysed."""
    assumptions: list[str] = Field(default_factory=list)
    """What was taken for granted where the file does not say."""
