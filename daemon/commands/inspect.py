"""`thermorig inspect`: show what is read from a table, from frames, from a case or from a run."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich.console import Console
from rich.table import Table

from ...analysis.inputs.units import ZERO_CELSIUS
from ..results.inspection import inspect
from ..results.inspection_records import Channel, FrameSummary, Span, Values
from ..results.summary import printable
from ..system.exit_status import ExitStatus
from ._data_keys import add_data_keys, data_keys
from ._options import add_json, print_json


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table, frames, a case.toml or a run")
    add_data_keys(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    found = inspect(args.file, data_keys(args))
    if args.json:
        print_json({"schema": 1, **found.model_dump(mode="json")})
        return ExitStatus.DONE
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(f"{found.kind.capitalize()}: {printable(found.summary)}", soft_wrap=True)
    if found.columns:
        console.print(f"Time: {_span(found.time)}")
        console.print(_table(found.columns))
    if found.frames:
        console.print(_frame_summary(found.frames), soft_wrap=True)
    for assumption in found.assumptions:
        console.print(f"Assumed: {printable(assumption)}", soft_wrap=True)
    for warning in found.warnings:
        console.print(f"Note: {printable(warning)}", soft_wrap=True)
    return ExitStatus.DONE


def _table(columns: list[Channel]) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in ("", "Column", "First", "Lowest", "Highest", "Unit", "Missing", ""):
        table.add_column(
            heading, justify="left" if heading in ("Column", "Unit", "") else "right", overflow="fold"
        )
    for number, column in enumerate(columns, 1):
        cells = (column.name, *_shown(column), str(column.missing), column.note or "")
        table.add_row(str(number), *map(printable, cells))
    return table


def _frame_summary(frames: FrameSummary) -> str:
    first, lowest, highest, unit = _shown(frames.pixels)
    return (
        f"Size: {frames.count} × ({frames.width} × {frames.height} pixels)\n"
        f"Frame times: {_span(frames.time)}\n"
        f"Pixels: {lowest} to {highest} {unit} in {frames.sampled} of the frames; "
        f"the first is {first}, and {frames.pixels.missing} have no value"
    )


def _shown(values: Values) -> list[str]:
    offset, unit = (ZERO_CELSIUS, "°C") if values.unit == "K" else (0.0, values.unit)
    numbers = (values.first, values.min, values.max)
    return [*("" if n is None else f"{round(n - offset, 4 if offset else 300):.7g}" for n in numbers), unit]


def _span(time: Span | None) -> str:
    if time is None:
        return "unknown"
    return f"{time.start:g} to {time.end:g} s" + (f", every {time.step:g} s" if time.step else "")
