"""Which reader a file needs, and many files of one frame each as one stack."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...inputs.errors import InputError, located
from ..assumptions import collecting
from ..files import decoding, read_start
from ..foreign import refuse_foreign
from ..keys import FrameData
from ..stamps import Stamp
from .arrays import open_npy, open_npz
from .cedip import CED, open_ptw
from .flir import FFF, open_flir
from .hdf5 import open_hdf5
from .matlab import open_mat
from .matrix import open_matrix
from .matrix_titles import file_stamp, stamp_times
from .names import check_numbering, frame_files, named_times
from .pictures import open_png, open_tiff
from .stack import Pixels, Stack
from .video import VIDEO_SUFFIXES, open_video

Opener: TypeAlias = Callable[[Path, FrameData], Stack]
_BY_START: dict[bytes, Opener] = {
    FFF: open_flir,
    CED: open_ptw,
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
    ".ptw": open_ptw,
    ".png": open_png,
    ".npy": open_npy,
    ".npz": open_npz,
    ".mat": open_mat,
}
_MATRIX_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xlsx")


def is_many(path: Path) -> bool:
    with decoding("path"):
        return path.is_dir() or (not path.exists() and re.search(r"[*?]", path.name) is not None)


def opener(path: Path) -> Opener:
    """By the file's first bytes, and failing that by its suffix. Anything else may be a matrix."""
    refuse_foreign(path)
    start = read_start(path, 16)
    marked = (opener for mark, opener in _BY_START.items() if start.startswith(mark))
    return next(marked, _BY_SUFFIX.get(path.suffix.lower(), open_matrix))


def open_stack(path: Path, data: FrameData) -> Stack:
    """Its errors, and those of its `read`, leave it to the caller to name `path`."""
    if is_many(path):
        return _open_many(path, data)
    with decoding(f"{path.suffix} file".strip()):
        return opener(path)(path, data)


def _open_many(path: Path, data: FrameData) -> Stack:
    files = frame_files(path, (*_BY_SUFFIX, *_MATRIX_SUFFIXES))

    def single(file: Path) -> Stack:
        with located(file.name):
            stack = open_stack(file, data)
            if stack.count > 1 and len(files) > 1:
                raise InputError("it holds several frames, so it is a sequence by itself; name one file")
        return stack

    def read(index: int) -> Pixels:
        with collecting():  # the first file has spoken for all
            stack = single(files[index])
        with located(files[index].name):
            if stack.unit != first.unit:
                raise InputError(f"its unit differs from that of {files[0].name}; export them alike")
            return stack.read(0)

    def stamp_of(file: Path) -> Stamp | None:
        with located(file.name):
            return file_stamp(file)

    def time_of(file: Path) -> float:
        times = single(file).time
        return np.nan if times is None else float(times[0])

    first = single(files[0])
    if len(files) == 1:
        return first
    time, dated = None, first.time is not None and first.dated
    if data.frame_rate:
        check_numbering(files)
    elif dated and opener(files[0]) is open_matrix:
        time = stamp_times(path, [stamp_of(file) for file in files])
    elif dated:
        time = np.array([time_of(file) for file in files])
    elif (time := named_times(path, files)) is None:
        check_numbering(files)
    kind = f"{first.kind}, one frame in each file"
    return replace(first, kind=kind, count=len(files), read=read, time=time, dated=dated)
