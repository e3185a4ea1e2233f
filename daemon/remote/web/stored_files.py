"""The stored files that the page may open. It blocks."""

import contextlib
from pathlib import Path

from ...records.files import RESULT

_SERVED = {
    ".html": "text/html",
    ".json": "application/json",
    ".png": "image/png",
    ".csv": "text/csv",
    ".xml": "text/xml",
}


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
