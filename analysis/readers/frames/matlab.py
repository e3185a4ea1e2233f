"""Frames in a MATLAB file before version 7.3: a numeric array, or a cell array with a frame in each cell."""

import math
import re
import struct
import zlib
from functools import partial
from pathlib import Path
from typing import Any

from ...inputs.errors import InputError
from ..files import check_size, quoted
from ..keys import FrameData
from .arrays import MAX_IN_MEMORY, Variable, array_stack, cell_array
from .stack import Stack

_HEADER, _COMPRESSED = 128, 15


def open_mat(path: Path, data: FrameData) -> Stack:
    from scipy.io import loadmat, whosmat

    def load(name: str, shape: tuple[int, ...], kind: str) -> Any:
        bits = re.fullmatch(r"u?int(\d+)", kind)
        size = int(bits[1]) // 8 if bits else {"single": 4, "double": 8}.get(kind)
        if size is None:
            raise InputError(f"{quoted(name)} is a {kind}; save the frames as a numeric array, or in cells")
        check_size(math.prod(shape) * size, MAX_IN_MEMORY, f"{quoted(name)} unpacks to")
        return loadmat(path, variable_names=[name], mat_dtype=True)[name]

    entries = whosmat(path)
    variables = {entry[0]: Variable(entry[1], partial(load, *entry)) for entry in entries}
    stacked = any(len(shape) == 3 for _, shape, _ in entries)
    for name, shape, kind in entries:
        listed = kind == "cell" and 0 < max(shape) == math.prod(shape)
        if listed and (name == data.dataset or not (data.dataset or stacked)):
            check_size(_unpacked_size(path), MAX_IN_MEMORY, "it unpacks to")
            cells = loadmat(path, variable_names=[name], mat_dtype=True)[name].ravel()
            variables |= cell_array(name, cells[0].shape, len(cells), cells.__getitem__)
    return array_stack("MATLAB file", variables, data, matlab=True)


def _unpacked_size(path: Path) -> int:
    """Each variable starts with its type and its size, and a compressed one does so again within."""
    total = 0
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1000), 8))[1]
            total += size
            file.seek(end)
    return total
