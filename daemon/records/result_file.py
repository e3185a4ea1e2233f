"""A run's `result.json`, and its earlier revisions."""

from pathlib import Path, PureWindowsPath

from ...analysis.result import Result
from .files import RESULT, write_whole


def save_result(folder: Path, result: Result) -> None:
    write_whole(folder / RESULT, result.model_dump_json(indent=2) + "\n")


def load_result(folder: Path, name: str = RESULT) -> Result | None:
    """None where the run has no result yet."""
    try:
        return Result.model_validate_json((folder / name).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def earlier_result(revision: int) -> str:
    return f"result.{revision}.json"


def base_name(path: str) -> str:
    """The folder may have been moved since, even from another kind of system."""
    return PureWindowsPath(path).name


def files_of(result: Result) -> list[str]:
    """The names of its plots and maps."""
    return [base_name(path) for path in (*result.figures.values(), *result.maps.values())]
