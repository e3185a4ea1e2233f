"""A progress bar on standard error."""

import contextlib
import sys
import time
from collections.abc import Iterator

from ...analysis.method import Progress

_BAR = 30


@contextlib.contextmanager
def progress_bar(activity: str) -> Iterator[Progress]:
    """It appears only for work that takes a while. Off a terminal, each step is a line."""
    live = sys.stderr.isatty()
    due = first_due = time.monotonic() + 1.0

    def show(fraction: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.1 if live else 3.0)
            bar = ("#" * round(_BAR * fraction)).ljust(_BAR, "-")
            print(
                f"{activity} [{bar}] {fraction:4.0%}", end="\r" if live else "\n", file=sys.stderr, flush=True
            )

    try:
        yield show
    finally:
        if live and due != first_due:
            print(" " * (len(activity) + _BAR + 10), end="\r", file=sys.stderr)
