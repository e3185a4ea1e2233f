"""Past runs and campaigns, read from the output folder. These functions block."""

import contextlib
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from ....analysis.result import Result
from ...records.format import RESULT

_MOST_LISTED = 100
_SERVED = {
    ".html": "text/html",
    ".json": "application/json",
    ".png": "image/png",
    ".csv": "text/csv",
    ".xml": "text/xml",
}


def listing(out: Path) -> dict[str, Any]:
    """The newest first."""
    runs = [
        {"id": file.parent.name, "time": time, "report": file.with_name("report.html").is_file(), **summary}
        for time, file in _newest(out, f"*/{RESULT}")
        if (summary := _summary(file, time))
    ]
    campaigns = [
        {"id": file.parent.name, "time": time} for time, file in _newest(out, "campaigns/*/report.html")
    ]
    return {"runs": runs, "campaigns": campaigns}


def stored_file(out: Path, relative: str) -> tuple[bytes, str] | None:
    """The bytes and type of a report, or of what one links to. Nothing outside those folders is found."""
    *folders, name = parts = relative.split("/")
    if not folders or any(not part or part.startswith(".") or set(part) & set("\\:\0") for part in parts):
        return None
    marker = [*folders[:2], "report.html"] if folders[0] == "campaigns" else [folders[0], RESULT]
    with contextlib.suppress(OSError, RuntimeError):
        file, kind = out.joinpath(*parts).resolve(), _SERVED.get(Path(name).suffix)
        home = out.resolve().joinpath(*marker)
        if kind and home.is_file() and file.is_relative_to(home.parent) and file.is_file():
            return file.read_bytes(), kind
    return None


def _newest(out: Path, pattern: str) -> list[tuple[datetime, Path]]:
    found = []
    for file in out.glob(pattern):
        with contextlib.suppress(OSError):
            found.append((datetime.fromtimestamp(file.stat().st_mtime, UTC), file))
    return sorted(found, reverse=True)[:_MOST_LISTED]


@lru_cache(maxsize=2 * _MOST_LISTED)
def _summary(file: Path, _written: datetime) -> dict[str, Any] | None:
    try:
        result = Result.model_validate_json(file.read_bytes())
    except (OSError, ValueError):
        return None
    return result.model_dump(
        include={
            **dict.fromkeys(["method", "specimen", "simulated", "outcome", "verdict"], True),
            "fit": {"valid"},
            "parameters": {"__all__": {"value", "std", "unit"}},
        }
    )
