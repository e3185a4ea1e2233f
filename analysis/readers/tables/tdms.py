"""National Instruments' TDMS files, through npTDMS."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..assumptions import report
from ..files import decoding, quoted
from ..headings import Heading, parse_heading, with_unit
from .grid import Grid, check_count
from .layout import Layout

TDMS = b"TDSm"


def tdms_layout(path: Path, group: str | None) -> Layout:
    """A column for each channel of numbers or times, in one `group` or in all."""
    from nptdms import TdmsFile

    with decoding("TDMS file"), _complaints() as complaints, path.open("rb") as file:
        tdms = TdmsFile.open(file)
        groups = [g for g in tdms.groups() if group is None or g.name.casefold() == group.casefold()]
        if group and not groups:
            raise InputError(f"set sheet to one of {', '.join(quoted(g.name) for g in tdms.groups()[:20])}")
        channels = [c for g in groups for c in g.channels() if len(c) and c.dtype.kind in "biufM"]
        if not channels:
            raise InputError("it has no channel with readings; check that the recording finished")
        count = max(map(len, channels))
        check_count(count, count * len(channels))
        numbers = {index: _values(channel[:], count) for index, channel in enumerate(channels)}
        clocks, cut = _clocks(channels, count), tdms.file_status.incomplete_final_segment
    if cut:
        report(path, "the recording was cut short, and what it wrote last is left out", "left out")
    elif complaints:
        report(path, f"it may not be read as it was meant: {complaints[0].getMessage()}")
    names = Counter(channel.name for channel in channels)
    headings = [_heading(channel, unique=names[channel.name] == 1) for channel in channels]
    times = {c.group_name: index for index, c in enumerate(channels) if c.dtype.kind == "M"}
    own_times = {i: times[c.group_name] for i, c in enumerate(channels) if c.group_name in times}
    clocks = {index: clock for index, clock in clocks.items() if index not in own_times}
    return Layout(headings, Grid.blank(count), own_times=own_times, numbers=numbers, clocks=clocks)


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """What npTDMS would print on the terminal."""
    from nptdms.log import log_manager

    records: list[logging.LogRecord] = []
    log_manager.console_handler.addFilter(records.append)
    try:
        yield records
    finally:
        log_manager.console_handler.removeFilter(records.append)


def _values(read: Any, count: int) -> Array:
    values = np.full(count, np.nan)
    values[: len(read)] = (read - read[0]) / np.timedelta64(1, "s") if read.dtype.kind == "M" else read
    return values


def _clocks(channels: list[Any], count: int) -> dict[int, Array]:
    """The times of each waveform, counted from the earliest start."""
    waveforms = {i: c.properties for i, c in enumerate(channels) if c.properties.get("wf_increment", 0) > 0}
    starts = [p["wf_start_time"] for p in waveforms.values() if "wf_start_time" in p]
    clocks = {}
    for index, properties in waveforms.items():
        start = float(properties.get("wf_start_offset", 0))
        if len(starts) == len(waveforms):
            start += (properties["wf_start_time"] - min(starts)) / np.timedelta64(1, "s")
        clocks[index] = _values(start + np.arange(len(channels[index])) * properties["wf_increment"], count)
    return clocks


def _heading(channel: Any, *, unique: bool) -> Heading:
    full = f"{channel.group_name}/{channel.name}"
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or ""
    heading = with_unit(parse_heading(channel.name), "s" if channel.dtype.kind == "M" else str(unit))
    return replace(heading, text=heading.text if unique else full, aliases=(full,))
