"""thermorig analyze CASE_OR_RUN"""

import contextlib
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from ...analysis.case import load_case
from ...analysis.method import Progress
from ...analysis.pipeline import analyze
from ...analysis.result import Result
from ..failures import status_of
from ..files import unused_name
from ..recording.opening import is_stored_run, open_run
from ..results import analyze_run, save_result
from ._options import add_json, add_out, print_json
from ._summary import summary

_BAR = 30


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="CASE_OR_RUN", help="a case.toml, a run's folder or an export"
    )
    add_out(parser, "where result.json, plots and maps go (default: a new folder under runs/analyses)")
    add_json(parser)


def main(args: Namespace) -> int:
    with _progress_bar() as progress:
        result, out = _analyze(args.source, args.out, progress)
    out.mkdir(parents=True, exist_ok=True)
    save_result(out, result)
    if args.json:
        print_json(result.model_dump(mode="json"))
    else:
        print(summary(result))
    return status_of([result])


def _analyze(source: Path, out: Path | None, progress: Progress) -> tuple[Result, Path]:
    def folder(specimen: str) -> Path:
        parent = Path("runs", "analyses")
        return out or parent / unused_name(parent, specimen)

    if is_stored_run(source):
        with open_run(source) as run:
            target = folder(run.header.resolved["specimen"]["id"])
            return analyze_run(run, target, progress), target
    case = load_case(source)
    target = folder(case.inputs.specimen.id)
    return analyze(case, target, progress), target


@contextlib.contextmanager
def _progress_bar() -> Iterator[Progress]:
    """It appears only for work that takes a while. Off a terminal, each step is a line."""
    live = sys.stderr.isatty()
    due = first_due = time.monotonic() + 1.0

    def show(fraction: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.1 if live else 3.0)
            bar = ("#" * round(_BAR * fraction)).ljust(_BAR, "-")
            print(
                f"Inverting [{bar}] {fraction:4.0%}", end="\r" if live else "\n", file=sys.stderr, flush=True
            )

    try:
        yield show
    finally:
        if live and due != first_due:
            print(" " * (_BAR + 20), end="\r", file=sys.stderr)
