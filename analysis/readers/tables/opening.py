"""The grids of a file, and the choice among a workbook's sheets."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from ...inputs.errors import InputError
from ..files import quoted, read_bytes, read_start
from ..text import to_utf8
from .grid import MAX_TABLE, Grid

_IMAGES = (b"FFF\0", b"CED\0", b"\xff\xd8\xff", b"\x89PNG", b"II*\0", b"MM\0*")
_ARRAYS = (b"\x93NUMPY", b"\x89HDF", b"MATLAB 5.0", b"MATLAB 7.3")


def read_grids(path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook. The content tells which it is."""
    from ..foreign import refuse_foreign  # the daemon starts without these
    from .dialect import split_text
    from .workbook import read_sheets

    refuse_foreign(path)
    start = read_start(path, 16)
    if start.startswith(_IMAGES + _ARRAYS):
        kind = "images" if start.startswith(_IMAGES) else "arrays"
        raise InputError(f"this file of {kind} is read only as frames; name a CSV or xlsx table here")
    if start.startswith(b"PK\x03\x04"):
        return read_sheets(path)
    text, code_page = to_utf8(read_bytes(path, MAX_TABLE), encoding, expected)
    return [replace(split_text(text), code_page=code_page)]


def choose_sheet(grids: list[Grid], sheet: str | None, fits: Callable[[Grid], bool]) -> Grid:
    """The sheet that is named, or else the only one that `fits`."""
    fitting = [grid for grid in grids if grid.sheet.casefold() == sheet.casefold()] if sheet else grids
    if len(fitting) > 1:
        fitting = list(filter(fits, grids))
    if len(fitting) == 1:
        return fitting[0]
    if not any(grid.sheet for grid in grids):
        raise InputError("this is not a workbook; remove the key sheet")
    raise InputError(f"set sheet to one of {', '.join(quoted(grid.sheet) for grid in grids[:20])}")
