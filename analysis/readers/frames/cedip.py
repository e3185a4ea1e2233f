"""Cedip's .ptw films, as Altair saves them: a header, and then each frame's own header and its levels."""

import struct
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError
from ..assumptions import report
from ..files import read_start
from ..keys import FrameData
from ..stamps import DAY
from .stack import Stack, check_extent

CED = b"CED\0"
_SIZES, _SHAPE, _PERIOD = 11, 377, 403
_CLOCK = {"minute": ("u1", 80), "hour": ("u1", 81), "centi": ("u1", 82), "second": ("u1", 83)}
_FINE_CLOCK = {"milli": ("u1", 160), "micro": ("<u2", 161)}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6}


def open_ptw(path: Path, data: FrameData) -> Stack:
    header = read_start(path, _PERIOD + 4)
    if not header.startswith(CED):
        raise ValueError("it does not start as Cedip's films do")
    start, frame_header, _, words, stated = struct.unpack_from("<5I", header, _SIZES)
    width, height = struct.unpack_from("<2H", header, _SHAPE)
    if words != width * height:
        raise InputError("its pixels are not 16-bit levels; export the film from Altair as ASCII")
    size = frame_header + 2 * words
    check_extent(count := min(stated, max(0, path.stat().st_size - start) // max(size, 1)), (height, width))
    if count < stated:
        report(path, f"it is cut short: {count} of its {stated} frames are whole, and are read", "left out")
    fields = {name: field for name, field in (_CLOCK | _FINE_CLOCK).items() if field[1] + 2 <= frame_header}
    formats, offsets = zip(*fields.values(), (("<u2", (height, width)), frame_header), strict=True)
    record = np.dtype(
        {"names": [*fields, "levels"], "formats": formats, "offsets": offsets, "itemsize": size}
    )
    frames = np.memmap(path, record, "r", start, (count,))
    clock = sum((frames[name] * float(_SECONDS[name]) for name in fields), np.zeros(count))
    time = clock + DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -DAY / 2)
    if not (np.diff(time) > 0).all():
        # The camera's period ignores any frames that the recording skipped.
        period = struct.unpack_from("<f", header, _PERIOD)[0]
        time = np.arange(count) * period
        if not data.frame_rate:
            report(path, f"its frames have no times, so they are taken {period:.6g} s apart; set frame_rate")
    return Stack(
        "Cedip film", count, (height, width), lambda i: np.array(frames["levels"][i]), time, dated=True
    )
