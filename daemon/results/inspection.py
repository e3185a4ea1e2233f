"""What is read from a file of any kind, in figures that a person can check."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ...analysis.case import load_case
from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Array, Frames, Series
from ...analysis.inputs.settings import validate
from ...analysis.readers import Column, FrameData, Table, TableData, read_table
from ...analysis.readers.frames.formats import is_many, open_stack, opener
from ...analysis.readers.frames.matrix import open_matrix
from ...analysis.readers.frames.sequence import frame_times, kelvin_reader, read_pixels
from ...analysis.result import Number, Record
from ..records.hdf5 import is_exported_run
from ..records.opening import open_run
from ..records.recording import is_run
from ..records.stored_run import StoredRun

_SAMPLED_FRAMES = 20
_NARROWEST_MATRIX = 16


class Span(Record):
    """Times, in seconds."""

    start: Number
    end: Number
    step: Number
    """The median."""


class Values(Record):
    unit: str = ""
    """`K` for any temperature. Otherwise the values are as written, in the file's own unit."""
    first: Number = None
    min: Number = None
    max: Number = None
    count: int = 0
    missing: int = 0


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


def inspect(path: Path, keys: Mapping[str, Any]) -> Inspection:
    """`keys` are those of a case's `data` table."""
    for_frames = bool(keys.keys() & (FrameData.model_fields.keys() - TableData.model_fields.keys()))
    many = is_many(path)
    if is_run(path) or (not for_frames and is_exported_run(path)):
        with open_run(path) as run:
            return _of_run(run)
    if path.suffix.lower() == ".toml":
        return _of_case(path)
    with located(path):
        textual = not many and opener(path) is open_matrix
    table = {**keys, "file": path.name or "."}
    if textual and not for_frames and not _is_matrix(path, keys):
        return _of_table(read_table(validate(TableData, table, "--set"), path.parent))
    with located(path):
        return _of_frames(path, validate(FrameData, table, "--set"))


def _is_matrix(path: Path, keys: Mapping[str, Any]) -> bool:
    """A wide block of numbers in which no column tells the time."""
    if keys.keys() - {"decimal"}:
        return False
    with suppress(InputError):
        table = read_table(TableData(file=path.name), path.parent)
        if len(table.headings) < _NARROWEST_MATRIX or len(table.times()[0]):
            return False
    with suppress(InputError):
        return (
            open_matrix(path, validate(FrameData, {**keys, "file": path.name}, "")).shape[1]
            >= _NARROWEST_MATRIX
        )
    return False


def _of_table(table: Table) -> Inspection:
    lines = table.lines
    found = Inspection(kind="table", summary=f"{len(lines)} rows, on lines {lines[0]} to {lines[-1]}")
    try:
        found.time = _span(table.times()[0])
    except InputError as error:
        found.warnings.append(str(error))
    found.columns = [
        _column(table, index, timed=found.time is not None) for index in range(len(table.headings))
    ]
    if table.skipped:
        shown = ", ".join(map(str, table.skipped[:10])) + ("…" if len(table.skipped) > 10 else "")
        found.warnings.append(f"these lines hold no data, and are skipped: {shown}")
    if found.time and (lost := len(lines) - len(table.times()[0])):
        found.warnings.append(f"{lost} rows have no time of their own, and are skipped")
    return found


def _column(table: Table, index: int, *, timed: bool) -> Channel:
    heading = table.headings[index]
    name, note = heading.text, "the time" if timed and index == table.time_index() else None
    try:
        values, beside = table.written(index)
    except InputError as error:
        return Channel(name=name, note=note or (str(error) if table.has_numbers(index) else "text"))
    unit = written = beside or heading.unit
    if timed and written in ("degC", "degF", "K", "cK", "mK") and np.isfinite(values).any():
        try:
            values, unit = table.temperature(Column(column=index + 1)).values, "K"
        except InputError as error:
            note = str(error).rpartition(": ")[2]
    if unit == "K" and (note or not timed):
        unit = "kelvin"  # as written, and not vouched for
    return Channel(name=name, written_unit=written, note=note, **_values(values, unit).model_dump())


def _of_frames(path: Path, data: FrameData) -> Inspection:
    stack = open_stack(path, data)
    found = Inspection(kind="frames", summary=stack.kind)
    time, shape = None, stack.shape
    try:
        time = frame_times(stack, data)
    except InputError as error:
        found.warnings.append(str(error))
    try:
        read, unit = kelvin_reader(stack, data), "K"
        shape = (data.region.height, data.region.width) if data.region else shape
    except InputError as error:
        found.warnings.append(str(error))
        read, unit = lambda index: read_pixels(stack, index).astype(np.float32), "level"
    found.frames = _frame_summary(Frames(np.zeros(stack.count) if time is None else time, shape, read), unit)
    found.time = found.frames.time = None if time is None else found.frames.time
    return found


def _of_run(run: StoredRun) -> Inspection:
    header, ending = run.header, run.ending
    about = f"{header.resolved['method']} on {header.resolved['specimen']['id']!r}"
    summary = f"{header.run}, {about}, {'simulated, ' * header.simulated}{ending.outcome}"
    channels = {name: (run.series(name), unit) for name, unit in header.bench.channels.items()}
    found = _of_channels("run", summary, channels)
    if frames := run.frames():
        found.frames = _frame_summary(frames, "K" if header.view and header.view.calibration else "level")
    found.warnings = [ending.cause] if ending.cause else []
    return found


def _of_case(path: Path) -> Inspection:
    case = load_case(path)
    summary = f"{case.inputs.method.name} on {case.inputs.specimen.id!r}, in SI with temperatures in kelvin"
    found = _of_channels("case", summary, {name: (s, "") for name, s in case.data.channels.items()})
    found.frames = _frame_summary(case.data.frames, "") if case.data.frames else None
    return found


def _of_channels(
    kind: Literal["run", "case"], summary: str, channels: dict[str, tuple[Series, str]]
) -> Inspection:
    columns = [
        Channel(name=name, **_values(s.values, unit).model_dump()) for name, (s, unit) in channels.items()
    ]
    longest = max((series.time for series, _ in channels.values()), key=len, default=np.empty(0))
    return Inspection(kind=kind, summary=summary, time=_span(longest), columns=columns)


def _frame_summary(frames: Frames, unit: str) -> FrameSummary:
    picked = frames.spread(_SAMPLED_FRAMES)
    each = [_values(frames.read(index).ravel().astype(np.float64), unit) for index in picked]
    pixels = Values(
        unit=unit,
        first=each[0].first,
        min=min((v.min for v in each if v.min is not None), default=None),
        max=max((v.max for v in each if v.max is not None), default=None),
        count=sum(v.count for v in each),
        missing=sum(v.missing for v in each),
    )
    height, width = frames.shape
    time = _span(frames.time)
    return FrameSummary(
        count=len(frames), width=width, height=height, time=time, sampled=len(picked), pixels=pixels
    )


def _values(values: Array, unit: str) -> Values:
    good = values[np.isfinite(values)]
    if not good.size:
        return Values(unit=unit, missing=len(values))
    missing = len(values) - len(good)
    return Values(unit=unit, first=good[0], min=good.min(), max=good.max(), count=len(good), missing=missing)


def _span(time: Array) -> Span | None:
    if not len(time):
        return None
    return Span(start=time[0], end=time[-1], step=float(np.median(np.diff(time))) if len(time) > 1 else None)
