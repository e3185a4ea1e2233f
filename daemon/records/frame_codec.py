"""Lossless compression of raw frames: differences along rows, zigzag, byte planes, zstd."""

from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray


class FrameEncoder:
    """For one thread at a time."""

    def __init__(self) -> None:
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)

    def encode(self, pixels: NDArray[Any]) -> bytes:
        size = pixels.dtype.itemsize
        flat = pixels.astype(f"<u{size}", copy=False).ravel()
        steps = np.empty_like(flat)
        steps[0] = flat[0]
        np.subtract(flat[1:], flat[:-1], out=steps[1:])
        signed = steps.view(f"<i{size}")
        sign = signed >> (8 * size - 1)
        signed <<= 1
        signed ^= sign
        planes = np.empty((size, flat.size), np.uint8)
        for index, plane in enumerate(planes):
            np.right_shift(steps, 8 * index, out=plane, casting="unsafe")
        return self._compressor.compress(planes.data)


def decode_frame(data: bytes, height: int, width: int, bits: int) -> NDArray[Any]:
    planes = np.frombuffer(zstandard.decompress(data), np.uint8).reshape(bits // 8, height * width)
    zigzag = planes[0] if bits == 8 else planes[0] | planes[1].astype(np.uint16) << 8
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    return np.cumsum(steps, dtype=steps.dtype).reshape(height, width)
