"""Opens a stored run, whichever kind of file holds it."""

from pathlib import Path

from .reader import Recording, is_run
from .stored import StoredRun


def is_stored_run(path: Path) -> bool:
    return is_run(path)


def open_run(path: Path) -> StoredRun:
    return Recording(path)
