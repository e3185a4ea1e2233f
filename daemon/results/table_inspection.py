"""What is read from a table, column by column."""

import re

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.spikes import find_spikes
from ...analysis.readers import Column, Table
from ...analysis.readers.files import listed
from ...analysis.readers.headings import known_unit
from .inspection_records import Channel, Inspection, Span, Values


def inspect_table(table: Table) -> Inspection:
    lines = table.lines
    found = Inspection(kind="table", summary=f"{len(lines)} rows, on lines {lines[0]} to {lines[-1]}")
    try:
        found.time = Span.of(table.times()[0])
    except InputError as error:
        found.warnings.append(str(error))
    time_index = table.time_index if found.time else None
    for index in range(len(table.headings)):
        column = _column(table, index, "the time" if index == time_index else None)
        if found.time and column.note is None and column.count:
            column = _as_temperature(table, index, column)
        found.columns.append(column)
    if bare := [number for number, column in enumerate(found.columns, 1) if _lacks_unit(column)]:
        found.assumptions.append(
            f"these columns have no unit, so as temperatures they are in °C: {listed(bare)}"
        )
    return found


def _lacks_unit(column: Channel) -> bool:
    if column.min is None or column.max is None or column.unit or column.note:
        return False
    return column.max - column.min + 1 != column.count  # or else it counts the rows


def _column(table: Table, index: int, note: str | None) -> Channel:
    heading = table.headings[index]
    try:
        values = table.written(index)[0]
    except InputError as error:
        return Channel(name=heading.text, note=note or (str(error) if table.has_numbers(index) else "text"))
    try:
        written = table.written_unit(Column(column=index + 1))
        written = known_unit(written) or written
    except InputError as error:
        written, note = "", note or str(error).rpartition(": ")[2]
    unit = "kelvin" if written == "K" else written  # as written, and not vouched for
    return Channel(name=heading.text, written_unit=written, note=note, **Values.of(values, unit).model_dump())


def _as_temperature(table: Table, index: int, column: Channel) -> Channel:
    """In kelvin, if the file says that it is one."""
    try:
        unit = column.written_unit or table.general_unit() * bool(re.search("(?i)temp|value", column.name))
        if unit not in ("degC", "degF", "K", "cK", "mK"):
            return column
        series = table.temperature(Column(column=index + 1))
    except InputError as error:
        return column.model_copy(update={"note": str(error).rpartition(": ")[2]})
    spikes = series.time[find_spikes(series)[0]]
    note = f"stands apart at {listed([f'{time:g} s' for time in spikes[:11]])}" if len(spikes) else None
    return Channel(
        name=column.name, written_unit=unit, note=note, **Values.of(series.values, "K").model_dump()
    )
