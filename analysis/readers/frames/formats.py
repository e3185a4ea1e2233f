"""Which reader a file needs, and many files of one frame each as one stack."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...inputs.errors import InputError, located
from ...inputs.measurements import Array
from ..files import decoding, quoted, read_start
from ..keys import FrameData
from .arrays import open_hdf5, open_mat, open_npy, open_npz
from .flir import FFF, open_flir
from .matrix import matrix_time, open_matrix
from .pictures import open_png, open_tiff
from .stack import Pixels, Stack
from .video import VIDEO_SUFFIXES, open_video

MAX_FILES = 200_000
Opener: TypeAlias = Callable[[Path, FrameData], Stack]
_BY_START: dict[bytes, Opener] = {
    FFF: open_flir,
    b"\xff\xd8\xff": open_flir,
    b"\x89PNG": open_png,
    **dict.fromkeys([b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"], open_tiff),
    b"\x93NUMPY": open_npy,
    b"\x89HDF": open_hdf5,
    b"MATLAB 7.3": open_hdf5,
    b"MATLAB 5.0": open_mat,
}
_BY_SUFFIX: dict[str, Opener] = {
    **dict.fromkeys([".seq", ".fff", ".csq", ".jpg", ".jpeg"], open_flir),
    **dict.fromkeys([".tif", ".tiff"], open_tiff),
    **dict.fromkeys([".h5", ".hdf5"], open_hdf5),
    **dict.fromkeys(VIDEO_SUFFIXES, open_video),
    ".png": open_png,
    ".npy": open_npy,
    ".npz": open_npz,
    ".mat": open_mat,
}
_MATRIX_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xlsx")
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)", re.ASCII)


def is_many(path: Path) -> bool:
    with decoding("path"):
        return path.is_dir() or (not path.exists() and re.search(r"[*?]", path.name) is not None)


def opener(path: Path) -> Opener:
    """By the file's first bytes, and failing that by its suffix. Anything else may be a matrix."""
    start = read_start(path, 16)
    marked = (opener for mark, opener in _BY_START.items() if start.startswith(mark))
    return next(marked, _BY_SUFFIX.get(path.suffix.lower(), open_matrix))


def open_stack(path: Path, data: FrameData) -> Stack:
    """Its errors, and those of its `read`, leave it to the caller to name `path`."""
    if is_many(path):
        return _open_many(_listed(path), data)
    with decoding(f"{path.suffix} file".strip()):
        return opener(path)(path, data)


def _open_many(files: list[Path], data: FrameData) -> Stack:
    def single(file: Path) -> Stack:
        with located(file.name):
            stack = open_stack(file, data)
            if stack.count > 1 and len(files) > 1:
                raise InputError("it holds several frames, so it is a sequence by itself; name one file")
        return stack

    def read(index: int) -> Pixels:
        stack = single(files[index])
        with located(files[index].name):
            if stack.unit != first.unit:
                raise InputError(f"its unit differs from that of {files[0].name}; export them alike")
            return stack.read(0)

    def time_of(file: Path) -> float:
        # Only the title of a matrix is read, as parsing them all would take minutes.
        with located(file.name):
            time = matrix_time(file) if opener(file) is open_matrix else None
        times = single(file).time if first.radiometric else None
        return float(times[0]) if times is not None else np.nan if time is None else time

    first = single(files[0])
    if len(files) == 1:
        return first
    time: Array | None = None
    if first.time is not None and first.dated and not data.frame_rate:
        time = np.array([time_of(file) for file in files])
    else:
        _check_numbering(files)
    return replace(
        first, kind=f"{first.kind}, one frame in each file", count=len(files), read=read, time=time
    )


def _listed(path: Path) -> list[Path]:
    """The frames of a folder or a pattern, in natural order: frame2 before frame10."""
    with decoding("folder"):
        found = list(islice(path.iterdir() if path.is_dir() else path.parent.glob(path.name), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"a folder has at most {MAX_FILES:,} files; save the frames as one stack")
    files = [file for file in found if not file.name.startswith((".", "~$")) and not file.is_dir()]
    if path.is_dir():
        files = _one_series([f for f in files if f.suffix.lower() in (*_BY_SUFFIX, *_MATRIX_SUFFIXES)], path)
    if not files:
        raise InputError("there are no files of frames here; check the name")
    return sorted(files, key=lambda file: (_parts(file), file.name))


def _one_series(files: list[Path], folder: Path) -> list[Path]:
    """A lone file of another type, such as the notes, is left out. Two series are ambiguous."""
    suffixes = Counter(file.suffix.lower() for file in files)
    files = [file for file in files if suffixes[file.suffix.lower()] > 1] or files
    series = Counter(_NUMBER.sub("*", file.stem) + file.suffix.lower() for file in files)
    if len(series) > 1:
        (most, _), (other, _) = series.most_common(2)
        raise InputError(
            f"it has files like {quoted(most)} and like {quoted(other)}; "
            f'choose with a pattern, like file = "{folder.name}/{most}"'
        )
    return files


def _parts(file: Path) -> list[tuple[float, str]]:
    parts = _NUMBER.split(file.stem.casefold())
    return [(float(part), "") if index % 2 else (0.0, part) for index, part in enumerate(parts)]


def _check_numbering(files: list[Path]) -> None:
    """With a fixed rate, a lost file would make every later frame early."""
    counters = [numbers[-1] if (numbers := _parts(file)[1::2]) else (np.nan, "") for file in files]
    steps = [later[0] - earlier[0] for earlier, later in pairwise(counters)]
    if not all(step > 0 for step in steps) or counters[0][0] >= 100_000:
        return  # named by the time of day, or by more than one counter
    usual = float(np.median(steps))
    for step, (earlier, later) in zip(steps, pairwise(files), strict=True):
        if abs(step - usual) > usual / 4:
            raise InputError(
                f"the numbering jumps from {earlier.name} to {later.name}; restore what is missing"
            )
