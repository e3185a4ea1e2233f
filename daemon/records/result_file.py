"""A run's `result.json`."""

from pathlib import Path

from ...analysis.result import Result
from .files import write_whole
from .format import RESULT


def save_result(folder: Path, result: Result) -> None:
    write_whole(folder / RESULT, result.model_dump_json(indent=2) + "\n")


def load_result(folder: Path) -> Result | None:
    """None where the run has no result yet."""
    try:
        return Result.model_validate_json((folder / RESULT).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
