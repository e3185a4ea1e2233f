"""FLIR's radiometric files: an FFF block in a JPEG, alone, or many in a row in a .seq or a .csq.

The layout follows ExifTool's description of the FLIR tags.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...imaging.radiometry import Calibration, Planck, air_transmission
from ...inputs.errors import InputError
from ...inputs.settings import validate
from ..assumptions import report
from ..files import MEGABYTE, read_bytes
from ..foreign import explain_jpeg
from ..keys import FrameData
from .stack import MAX_FRAMES, MAX_PIXELS, Pixels, Stack, check_extent

FFF = b"FFF\0"
_RAW_IMAGE, _CAMERA_INFO = 0x01, 0x20
_HEADER, _ENTRY, _MAX_ENTRIES = 64, 32, 1000
_CONSTANTS_END, _DATE = 0x310, 0x384
_JPEG_LS = b"\xff\xd8\xff\xf7"
_MAX_PADDING = 65536
_MAX_JPEG = 200 * MEGABYTE


@dataclass(frozen=True, slots=True)
class _Block:
    image_start: int
    image_length: int
    constants: bytes
    time: float
    end: int


def open_flir(path: Path, data: FrameData) -> Stack:
    """Nothing is kept in memory, since a folder may hold thousands of these files."""
    with _open(path) as file:
        blocks = list(islice(_blocks(file), MAX_FRAMES + 1))
        if not blocks:
            raise InputError("it has no whole frame; check that the recording finished")
        file.seek(blocks[0].image_start)
        shape = _shape(file.read(_ENTRY))
        file.seek(blocks[-1].end)
        if FFF in file.read(_MAX_PADDING):
            report(path, f"frame {len(blocks) + 1}, the last, is cut short, and is left out", "left out")

    def read(index: int) -> Pixels:
        block = blocks[index]
        with _open(path) as file:
            file.seek(block.image_start)
            levels = _levels(file.read(block.image_length))
        return _calibration(block.constants, data.emissivity, data.reflected).to_kelvin(levels)

    time = np.array([block.time for block in blocks])
    kind = "FLIR radiometric file"
    return Stack(
        kind, len(blocks), shape, read, time if time.all() else None, "K", dated=True, radiometric=True
    )


def _open(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        bare = file.read(len(FFF)) == FFF
    return path.open("rb") if bare else io.BytesIO(_embedded(read_bytes(path, _MAX_JPEG)))


def _embedded(jpeg: bytes) -> bytes:
    """The FFF block that a JPEG carries in pieces, in its APP1 segments."""
    pieces, position = [], 2
    while jpeg[position : position + 1] == b"\xff" and jpeg[position + 1] != 0xDA:  # up to the picture
        end = position + 2 + struct.unpack_from(">H", jpeg, position + 2)[0]
        if jpeg[position + 1] == 0xE1 and jpeg.startswith(b"FLIR\0", position + 4):
            pieces.append(jpeg[position + 12 : end])
        position = end
    if not pieces:
        raise InputError(explain_jpeg(jpeg))
    return b"".join(pieces)


def _blocks(file: BinaryIO) -> Iterator[_Block]:
    """Follow the directories, as the pixels themselves may spell FFF. A last frame cut short is left out."""
    size, start, constants = file.seek(0, io.SEEK_END), 0, b""
    while size - start >= _HEADER and (block := _block(file, start, size, constants)):
        yield block
        constants = block.constants
        file.seek(block.end)
        padding = 0 if file.read(len(FFF)) == FFF else len(FFF) + file.read(_MAX_PADDING).find(FFF)
        if padding == len(FFF) - 1:
            if size - block.end > _MAX_PADDING:
                raise ValueError(f"no frame starts at byte {block.end}")
            return
        start = block.end + padding


def _block(file: BinaryIO, start: int, size: int, previous: bytes) -> _Block | None:
    file.seek(start)
    header = file.read(_HEADER)
    order = "<" if 100 <= struct.unpack_from("<I", header, 0x14)[0] < 200 else ">"
    directory, count = struct.unpack_from(f"{order}II", header, 0x18)
    if count > _MAX_ENTRIES:
        raise ValueError(f"the frame at byte {start} has no directory")
    if start + directory + _ENTRY * count > size:
        return None
    file.seek(start + directory)
    entries = struct.iter_unpack(f"{order}H10xII12x", file.read(_ENTRY * count))
    records = {kind: (start + offset, length) for kind, offset, length in entries if kind}
    if _RAW_IMAGE not in records or _CAMERA_INFO not in records or records[_RAW_IMAGE][1] > 3 * MAX_PIXELS:
        raise ValueError(f"the frame at byte {start} lacks its image or its constants")
    end = max(start + directory + _ENTRY * count, *(sum(record) for record in records.values()))
    if end > size:
        return None
    file.seek(records[_CAMERA_INFO][0])
    info = file.read(min(records[_CAMERA_INFO][1], _DATE + 8)).ljust(_DATE + 8, b"\0")
    seconds, milliseconds = struct.unpack_from(f"{_order(info)}II", info, _DATE)
    constants = previous if info[:_CONSTANTS_END] == previous else info[:_CONSTANTS_END]
    return _Block(*records[_RAW_IMAGE], constants, seconds + (milliseconds & 0xFFFF) / 1000, end)


def _order(record: bytes) -> str:
    """A record starts with the number 2, in its own byte order."""
    return "<" if record[0] == 2 else ">"


def _shape(record: bytes) -> tuple[int, int]:
    width, height = struct.unpack_from(f"{_order(record)}HH", record, 2)
    return height, width


def _levels(record: bytes) -> Pixels:
    body, shape = record[_ENTRY:], _shape(record)
    if body.startswith(b"\x89PNG"):
        return _from_png(body)
    if len(body) < 2 * shape[0] * shape[1] or body.startswith(_JPEG_LS):
        return _from_jpeg_ls(body)
    return np.frombuffer(body, f"{_order(record)}u2", shape[0] * shape[1]).astype(np.uint16).reshape(shape)


def _from_jpeg_ls(packed: bytes) -> Pixels:
    import av

    if not packed.startswith(b"\xff\xd8"):
        raise InputError("its frames are compressed in an unknown way; save it as an uncompressed .seq")
    decoder: Any = av.CodecContext.create("jpegls", "r")
    decoder.options = {"max_pixels": str(MAX_PIXELS)}
    frame = decoder.decode(av.Packet(packed))[0]
    if frame.format.name != "gray16le":
        raise ValueError(f"its pixels are {frame.format.name}")
    return np.array(frame.to_ndarray(), np.uint16)


def _from_png(png: bytes) -> Pixels:
    from PIL import Image

    with Image.open(io.BytesIO(png), formats=["PNG"]) as picture:
        check_extent(1, picture.size)
        levels = np.asarray(picture).astype(np.uint16)
    # Most cameras swap the bytes, against the PNG standard. The wrong order makes noise of any scene.
    return min(levels.byteswap(), levels, key=lambda image: np.abs(np.diff(image.astype(np.int32))).sum())


@lru_cache(maxsize=8)
def _calibration(info: bytes, emissivity: float | None, reflected: float | None) -> Calibration:
    def floats(offset: int, count: int) -> tuple[float, ...]:
        return struct.unpack_from(f"{_order(info)}{count}f", info, offset)

    stored_emissivity, distance, stored_reflected, air, window, clearness, _, humidity = floats(0x20, 8)
    alpha1, alpha2, beta1, beta2, share = floats(0x70, 5)
    r1, b, f = floats(0x58, 3)
    o, r2 = struct.unpack_from(f"{_order(info)}if", info, 0x308)
    planck = validate(Planck, {"r1": r1, "r2": r2, "b": b, "f": f, "o": o}, "its Planck constants")
    humidity = humidity / 100 if humidity > 2 else humidity  # some cameras store per cent
    through_air = min(1.0, air_transmission(distance, air, humidity, (alpha1, alpha2), (beta1, beta2), share))
    if 0 < clearness < 1:
        # A window midway and the air around it glow like one layer, at the mean of their signals.
        half, dull = through_air**0.5, 1 - through_air * clearness
        weight = (1 - clearness) * half / dull
        air = float(planck.temperature(weight * planck.signal(window) + (1 - weight) * planck.signal(air)))
        through_air *= clearness
    table = {
        "planck": planck,
        "emissivity": emissivity or stored_emissivity,
        "reflected": f"{reflected or stored_reflected:f} K",
        "air": f"{air:f} K",
        "transmission": through_air,
    }
    return validate(Calibration, table, "its stored settings")
