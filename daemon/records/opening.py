"""Opens a stored run, whichever kind of file holds it."""

from pathlib import Path

from .hdf5 import ExportedRun, is_exported_run
from .recording import Recording, is_run
from .stored_run import StoredRun


def is_stored_run(path: Path) -> bool:
    return is_run(path) or is_exported_run(path)


def open_run(path: Path) -> StoredRun:
    return ExportedRun(path) if is_exported_run(path) else Recording(path)
