"""Frames in TIFF stacks and PNG pictures."""

import logging
import struct
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ..headings import to_si
from ..keys import FrameData
from .stack import MAX_FRAMES, Pixels, Stack, grey, leased

_WHITE_IS_ZERO, _PALETTE = 0, 3


def open_png(path: Path, data: FrameData) -> Stack:
    with path.open("rb") as file:
        width, height = struct.unpack(">16xII", file.read(24))
    return Stack("PNG picture", 1, (height, width), lambda index: grey(_with_pillow(path, index)))


def open_tiff(path: Path, data: FrameData) -> Stack:
    import tifffile

    complaints: list[logging.LogRecord] = []
    with leased(tifffile.TiffFile(path)) as (tiff, keep):
        # A broken chain of pages is only logged, and would pass for a shorter recording.
        tifffile.logger().addFilter(complaints.append)  # type: ignore[arg-type]
        try:
            count = sum(1 for _ in islice(tiff.pages, MAX_FRAMES + 1))
        finally:
            tifffile.logger().removeFilter(complaints.append)  # type: ignore[arg-type]
        if errors := [record for record in complaints if record.levelno >= logging.ERROR]:
            raise ValueError(errors[0].getMessage())
        first = tiff.pages.first
        notes: dict[str, Any] = tiff.imagej_metadata or next(iter(tiff.shaped_metadata or ()), {})
        if first.photometric in (_WHITE_IS_ZERO, _PALETTE) and not tiff.is_imagej:
            raise InputError("its pixels are colours of a palette; export radiometric data or grey levels")
        if notes.get("channels", 1) > 1 or min(notes.get("slices", 1), notes.get("frames", 1)) > 1:
            raise InputError("it is a hyperstack; save one channel and one slice")
        read = _page_reader(path, tiff)
        if count == 1 and notes.get("images", 1) > 1:  # past 4 GB, ImageJ writes no further pages
            whole = tifffile.memmap(path, mode="r")
            count, read = len(whole), lambda index: np.array(whole[index])
        shape = first.imagelength, first.imagewidth
        unit = None if tiff.is_imagej else notes.get("units")
        return keep(Stack("TIFF stack", count, shape, read, _times(notes, count), unit))


def _page_reader(path: Path, tiff: Any) -> Callable[[int], Pixels]:
    import tifffile

    def read(index: int) -> Pixels:
        page = tiff.pages[index]
        if page.shape != tiff.pages.first.shape:
            raise InputError("its size differs from the first page's; save the frames alone")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:  # LZW, without a large extra library
            return grey(_with_pillow(path, index))
        return grey(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())

    return read


def _times(notes: dict[str, Any], count: int) -> Array | None:
    if "finterval" in notes:
        return np.arange(count) * float(notes["finterval"]) * to_si(notes.get("tunit", "s"), "s")[0]
    return np.array(notes["time"], dtype=np.float64).reshape(count) if "time" in notes else None


def _with_pillow(path: Path, index: int) -> Pixels:
    from PIL import Image

    with Image.open(path, formats=["PNG", "TIFF"]) as picture:
        picture.seek(index)
        return np.asarray(picture.convert("RGB") if picture.mode in ("P", "LA") else picture)
