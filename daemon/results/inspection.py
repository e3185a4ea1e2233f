"""What is read from a file of any kind, in figures that a person can check."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Frames, Series
from ...analysis.inputs.settings import validate
from ...analysis.readers import FrameData, Table, TableData, read_table
from ...analysis.readers.assumptions import Assumption, collecting
from ...analysis.readers.frames.formats import is_many, open_stack, opener
from ...analysis.readers.frames.hdf5 import open_hdf5
from ...analysis.readers.frames.matrix import open_matrix
from ...analysis.readers.frames.sequence import frame_times, kelvin_reader, read_pixels
from .inspection_records import Channel, FrameSummary, Inspection, Span, Values
from .table_inspection import inspect_table

_SAMPLED_FRAMES = 20
_NARROWEST_MATRIX = 16


def inspect(path: Path, keys: Mapping[str, Any]) -> Inspection:
    """`keys` are those of a case's `data` table."""
    if path.suffix.lower() == ".toml":
        return _of_case(path)
    for_frames = bool(keys.keys() & (FrameData.model_fields.keys() - TableData.model_fields.keys()))
    many = is_many(path)
    with located(path):
        open_file = None if many or path.suffix == ".sqlite" else opener(path)
    if open_file in (None, open_hdf5) and (found := _of_run(path, exported=not for_frames)):
        return found
    table = {**keys, "file": path.name or "."}
    if open_file is open_matrix and not for_frames:
        with collecting() as assumptions:
            found = _of_table_unless_matrix(path, validate(TableData, table, "--set"))
        if found:
            return _with(found, assumptions)
    with located(path), collecting() as assumptions:
        return _with(_of_frames(path, validate(FrameData, table, "--set")), assumptions)


def _with(found: Inspection, assumptions: Iterable[Assumption]) -> Inspection:
    for assumption in assumptions:
        text = str(assumption) if found.kind == "case" else assumption.text
        (found.warnings if assumption.kind == "left out" else found.assumptions).append(text)
    return found


def _of_table_unless_matrix(path: Path, data: TableData) -> Inspection | None:
    """A matrix is a wide block of numbers in which no column tells the time."""

    def is_matrix() -> bool:
        with suppress(InputError), collecting():
            stack = open_matrix(path, FrameData(file=data.file, decimal=data.decimal))
            return stack.shape[1] >= _NARROWEST_MATRIX or stack.count > 1
        return False

    unsettled = data.model_fields_set <= {"file", "decimal"}
    try:
        table = read_table(data, path.parent)
    except InputError:
        if unsettled and is_matrix():
            return None
        raise
    if unsettled and len(table.headings) >= _NARROWEST_MATRIX and not _has_times(table):
        return None if is_matrix() else inspect_table(table)
    return inspect_table(table)


def _has_times(table: Table) -> bool:
    with suppress(InputError):
        return len(table.times()[0]) > 0
    return False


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


def _of_run(path: Path, *, exported: bool) -> Inspection | None:
    """None if it is no run."""
    from ..records.hdf5 import is_exported_run  # these take longer to import than a long log takes to read
    from ..records.opening import open_run
    from ..records.recording import is_run

    if not (is_run(path) or (exported and is_exported_run(path))):
        return None
    with open_run(path) as run:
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
    from ...analysis.case import load_case
    from ...analysis.verdicts.wild_samples import without_wild_samples

    case = load_case(path)
    summary = f"{case.inputs.method.name} on {case.inputs.specimen.id!r}, in SI with temperatures in kelvin"
    found = _of_channels("case", summary, {name: (s, "") for name, s in case.data.channels.items()})
    found.frames = _frame_summary(case.data.frames, "") if case.data.frames else None
    found.warnings = without_wild_samples(case.inputs.method, case.problem)[1]
    return _with(found, case.assumptions)


def _of_channels(
    kind: Literal["run", "case"], summary: str, channels: dict[str, tuple[Series, str]]
) -> Inspection:
    columns = [
        Channel(name=name, **Values.of(s.values, unit).model_dump()) for name, (s, unit) in channels.items()
    ]
    longest = max((series.time for series, _ in channels.values()), key=len, default=np.empty(0))
    return Inspection(kind=kind, summary=summary, time=Span.of(longest), columns=columns)


def _frame_summary(frames: Frames, unit: str) -> FrameSummary:
    picked = frames.spread(_SAMPLED_FRAMES)
    each = [Values.of(frames.read(index).ravel().astype(np.float64), unit) for index in picked]
    pixels = Values(
        unit=unit,
        first=each[0].first,
        min=min((v.min for v in each if v.min is not None), default=None),
        max=max((v.max for v in each if v.max is not None), default=None),
        count=sum(v.count for v in each),
        missing=sum(v.missing for v in each),
    )
    height, width = frames.shape
    time = Span.of(frames.time)
    return FrameSummary(
        count=len(frames), width=width, height=height, time=time, sampled=len(picked), pixels=pixels
    )
