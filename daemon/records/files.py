"""The names of a run's files, names made from users' text, and files that are never seen half-written."""

import itertools
import os
import re
import unicodedata
from datetime import UTC, datetime
from pathlib import Path

RECORDING = "recording.sqlite"
RESULT = "result.json"
REPORT = "report.html"


def slug(text: str) -> str:
    """Letters, digits and hyphens, which are safe in every file system and URL."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", plain)[:40].strip("-") or "unnamed"


def unused_name(parent: Path, title: str) -> str:
    """A name for a new folder in `parent`, which sorts by the time in UTC."""
    stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    names = (f"{stamp}{f'_{n:03}' if n > 1 else ''}-{slug(title)}" for n in itertools.count(1))
    return next(name for name in names if not (parent / name).exists())


def new_folder(parent: Path, title: str) -> Path:
    folder = parent / unused_name(parent, title)
    folder.mkdir(parents=True)
    return folder


def write_whole(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
