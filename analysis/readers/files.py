"""Opening other people's files: limits on size, and failures as one line."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..inputs.errors import InputError

MEGABYTE = 10**6


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file. None of them keeps to one exception."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"this is not a readable {kind} ({cause}); copy or export it again") from None


def read_start(path: Path, count: int) -> bytes:
    """The first bytes of a regular file. A pipe or a device might never end."""
    try:
        if path.is_dir():
            raise InputError("this is a folder; name a file in it")
        if not path.is_file():
            raise InputError("there is no such file; check its name and folder")
        with path.open("rb") as file:
            start = file.read(min(count, path.stat().st_size))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if not start:
        raise InputError("the file is empty; save or export it again")
    return start


def read_bytes(path: Path, limit: int) -> bytes:
    read_start(path, 1)
    check_size(path.stat().st_size, limit, "the file has")
    return read_start(path, limit)


def check_size(size: int, limit: int, subject: str) -> None:
    if size > limit:
        sizes = f"{size / MEGABYTE:,.1f} MB, and the limit is {limit // MEGABYTE:,} MB"
        raise InputError(f"{subject} {sizes}; keep only the part that is needed")


def check_archive(path: Path, limit: int) -> None:
    """Refuse a zip file that unpacks to too much. `zipfile` never yields more than an entry declares."""
    with zipfile.ZipFile(path) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), limit, "it unpacks to")


def quoted(text: str) -> str:
    """A piece of a file, fit for a one-line message."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def listed(lines: Any) -> str:
    """The first few of some numbers."""
    return ", ".join(map(str, lines[:10])) + ("…" if len(lines) > 10 else "")
