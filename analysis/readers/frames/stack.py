"""Frames as a file stores them, before their pixels become temperatures."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...inputs.errors import InputError
from ...inputs.measurements import Array

MAX_PIXELS = 25_000_000
MAX_FRAMES = 5_000_000
_GREY_TOLERANCE = 4  # levels; lossy codecs tint a grey picture a little

Pixels: TypeAlias = NDArray[Any]
Handle = TypeVar("Handle")


@dataclass(frozen=True)
class Stack:
    kind: str
    """The format, as people call it."""
    count: int
    shape: tuple[int, int]
    read: Callable[[int], Pixels]
    time: Array | None = None
    """In seconds, if the file has times."""
    unit: str | None = None
    """Of the pixels, if the file names it."""
    dated: bool = False
    """The times are by a calendar or a clock, so that only their differences matter."""
    radiometric: bool = False
    """The pixels are computed from the camera's own calibration."""

    def __post_init__(self) -> None:
        check_extent(self.count, self.shape)


def check_extent(count: int, shape: tuple[int, ...]) -> None:
    if not count or not all(shape):
        raise InputError("it has no frames; check that the recording finished")
    if count > MAX_FRAMES or shape[0] * shape[1] > MAX_PIXELS:
        limits = f"{MAX_FRAMES:,} frames of {MAX_PIXELS:,} pixels"
        raise InputError(f"it has {count:,} frames of {shape[1]} × {shape[0]}, and the limit is {limits}")


@contextmanager
def leased(opened: AbstractContextManager[Handle]) -> Iterator[tuple[Handle, Callable[[Stack], Stack]]]:
    """An open file, and a function that leaves it open for the life of a stack's `read`."""
    with ExitStack() as files:

        def keep(stack: Stack) -> Stack:
            weakref.finalize(stack.read, files.pop_all().close)
            return stack

        yield files.enter_context(opened), keep


def grey(pixels: Pixels) -> Pixels:
    """The one channel of a picture that may be stored as RGB."""
    if pixels.ndim == 2:
        return pixels
    colours = pixels[..., :3].astype(np.float32)
    if pixels.shape[-1] < 3 or np.ptp(colours, axis=-1).mean() > _GREY_TOLERANCE:
        raise InputError(
            "it is in colour, which holds no temperatures; export radiometric data or grey levels"
        )
    return pixels[..., 1]
