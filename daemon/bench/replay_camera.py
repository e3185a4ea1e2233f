"""A camera that plays a recorded file. It needs both the readers and the camera role, so it lives here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ...analysis.inputs.errors import InputError, located
from ...analysis.inputs.measurements import Array
from ...analysis.readers.frames.formats import open_stack
from ...analysis.readers.frames.sequence import frame_times, kelvin_reader, read_pixels
from ...analysis.readers.frames.stack import Pixels, Stack
from ...analysis.readers.keys import FrameData, FrameKeys
from ...drivers.errors import InstrumentError
from ...drivers.options import Options
from ...drivers.roles import Camera, FrameFormat, Identity
from ...drivers.samples import Frame

_LEVELS_PER_KELVIN = 100
_BACKLOG = 64_000_000  # pixels
_ON_TIME = 1e-9


class ReplayOptions(FrameKeys, Options):
    """`address` is the file, the folder or the pattern."""

    def anchored(self, folder: Path) -> Self:
        return self.model_copy(update={"address": str(folder / self.address)})


@dataclass(frozen=True)
class _Film:
    stack: Stack
    time: Array
    """From its first frame."""
    levels: Callable[[int], Pixels]


class Replay(Camera):
    """Temperatures come as hundredths of a kelvin, and grey levels as they were recorded."""

    options_model = ReplayOptions
    touches_hardware = False
    options: ReplayOptions
    _origin: float | None = None
    _next = 0

    @property
    def frame_rate(self) -> float:
        time = self._film.time
        return self.options.frame_rate or 1 / float(np.median(np.diff(time)))

    @property
    def frame_format(self) -> FrameFormat:
        return FrameFormat(*self._film.stack.shape, bits=16)

    def open(self) -> Identity:
        try:
            stack = self._film.stack
        except InputError as error:
            raise InstrumentError(str(error)) from None
        if self._origin is None:  # opened again, it plays on
            self._origin = self.clock.now()
        size = f"{stack.count} frames of {stack.shape[1]} × {stack.shape[0]}"
        return Identity(f"replay of {Path(self.options.address).name}, {size}", simulated=True)

    def close(self) -> None:
        self.__dict__.pop("_film", None)

    def take(self) -> tuple[list[Frame], int]:
        film, origin = self._film, self._origin or 0.0
        due = int(np.searchsorted(film.time, self.clock.now() - origin + _ON_TIME, side="right"))
        if self._next == len(film.time):
            raise InstrumentError(f"the recording ended after {film.time[-1]:.4g} s; use a longer one")
        first = max(self._next, due - _BACKLOG // (film.stack.shape[0] * film.stack.shape[1]))
        dropped, self._next = first - self._next, due
        try:
            return [Frame(origin + float(film.time[i]), film.levels(i)) for i in range(first, due)], dropped
        except InputError as error:
            raise InstrumentError(f"{self.options.address}: {error}") from None

    @cached_property
    def _film(self) -> _Film:
        keys = {key: getattr(self.options, key) for key in FrameKeys.model_fields}
        data = FrameData.model_construct(file=self.options.address, **keys)
        with located(data.file):
            stack = open_stack(Path(data.file), data)
            if stack.count < 2:
                raise InputError("it has only one frame; name a sequence")
            time = frame_times(stack, data)
            return _Film(stack, time - time[0], _level_reader(stack, data))


def _level_reader(stack: Stack, data: FrameData) -> Callable[[int], Pixels]:
    if not (stack.unit or data.frame_unit) and read_pixels(stack, 0).dtype in (np.uint8, np.uint16):
        return lambda index: read_pixels(stack, index)
    kelvin = kelvin_reader(stack, data)

    def levels(index: int) -> Pixels:
        # Both ends of the scale mark a pixel without a value.
        scaled = np.nan_to_num(np.round(kelvin(index) * _LEVELS_PER_KELVIN))
        return np.asarray(np.clip(scaled, 0, np.iinfo(np.uint16).max), dtype=np.uint16)

    return levels
