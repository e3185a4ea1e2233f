"""A stack of any format as `Frames`: in kelvin, cut to the region, with times that rise."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...inputs.errors import InputError, located
from ...inputs.measurements import Array, Frames, Image
from ..assumptions import report
from ..files import decoding, quoted
from ..headings import to_si
from ..keys import PLAUSIBLE_KELVIN, FrameData
from .stack import Pixels, Stack

_GREY_LEVELS = 'set frame_unit, such as "cK" for hundredths of a kelvin, or calibration for grey levels'


def read_frames(data: FrameData, folder: Path, *, raw: bool = False) -> Frames:
    """`raw` frames hold the file's own numbers, for a method that calibrates them itself."""
    path = folder / data.file
    return _frames(_open(path, data), data, path, raw=raw)


def read_frames_or_levels(data: FrameData, folder: Path) -> tuple[Frames, str]:
    """With their unit: "K", or "level" where nothing says how the pixels stand for temperatures."""
    path = folder / data.file
    stack = _open(path, data)
    with located(path):
        raw = not (data.frame_unit or data.calibration or stack.radiometric) and _holds_levels(stack)
    return _frames(stack, data, path, raw=raw), "level" if raw else "K"


def _open(path: Path, data: FrameData) -> Stack:
    from .formats import open_stack  # the daemon starts without the readers of each format

    with located(path):
        return open_stack(path, data)


def _holds_levels(stack: Stack) -> bool:
    first = read_pixels(stack, 0)
    try:
        _scaling(stack, None, first)
    except InputError:
        return True
    return False


def _frames(stack: Stack, data: FrameData, path: Path, *, raw: bool) -> Frames:
    with located(path):
        time = frame_times(stack, data)
        read = _raw_reader(stack, data) if raw else kelvin_reader(stack, data)

    def named(index: int) -> Image:
        with located(path):
            return read(index)

    return Frames(time, (data.region.height, data.region.width) if data.region else stack.shape, named)


def frame_times(stack: Stack, data: FrameData) -> Array:
    if data.frame_rate or (stack.count == 1 and stack.time is None):
        time = np.arange(stack.count) / (data.frame_rate or 1.0)
    elif stack.time is None:
        raise InputError('its frames have no times; set frame_rate, such as "30 Hz"')
    else:
        time = stack.time - stack.time[0] if stack.dated else stack.time
    rises = np.isfinite(time) & (np.diff(time, prepend=-np.inf) > 0)
    if not rises.all():
        raise InputError(f"frame {np.argmin(rises) + 1} has no time later than the last; set frame_rate")
    return time if data.start is None else time - time[0] + data.start


def read_pixels(stack: Stack, index: int) -> Pixels:
    with located(f"frame {index + 1}"), decoding(stack.kind):
        pixels = stack.read(index)
        if pixels.dtype.kind not in "uif":
            raise InputError(f"its pixels are {pixels.dtype.name}; save real numbers")
        if pixels.shape != stack.shape:
            raise InputError(
                f"it has the shape {pixels.shape} and the first {stack.shape}; export them alike"
            )
    return pixels


def kelvin_reader(stack: Stack, data: FrameData) -> Callable[[int], Image]:
    if (data.emissivity or data.reflected) and not stack.radiometric:
        raise InputError("emissivity and reflected apply to FLIR files only; put them in calibration")
    if (data.frame_unit or data.calibration) and stack.radiometric:
        raise InputError("a FLIR file has its own calibration; remove frame_unit and calibration")
    window = _window(stack, data)
    first = read_pixels(stack, 0)[window]
    convert = data.calibration.to_kelvin if data.calibration else _scaling(stack, data.frame_unit, first)
    if not (data.calibration or data.frame_unit or stack.unit):
        report(Path(data.file), "its pixels have no unit, so they are taken as °C; set frame_unit to be sure")
    return lambda index: convert(read_pixels(stack, index)[window])


def _raw_reader(stack: Stack, data: FrameData) -> Callable[[int], Image]:
    if data.frame_unit or data.calibration:
        raise InputError("this method takes the levels as they are; remove frame_unit and calibration")
    window = _window(stack, data)
    return lambda index: read_pixels(stack, index)[window].astype(np.float32)


def _window(stack: Stack, data: FrameData) -> tuple[slice, slice]:
    return data.region.slices(stack.shape) if data.region else (slice(None), slice(None))


def _scaling(stack: Stack, stated: str | None, first: Pixels) -> Callable[[Pixels], Image]:
    unit = _unit(stack.unit, stated, first)
    scale, offset = to_si(unit, "K")
    low, high = PLAUSIBLE_KELVIN

    def convert(pixels: Pixels) -> Image:
        with np.errstate(all="ignore"):
            kelvin = pixels.astype(np.float64) * scale + offset
            good = (kelvin > 0) & (kelvin < high)
        if pixels.dtype == np.uint16:
            good &= pixels < np.iinfo(np.uint16).max  # saturated
        return np.where(good, kelvin, np.nan).astype(np.float32)

    readings = first[np.isfinite(first) & (first != 0)].astype(np.float64)
    if readings.size and not low < (typical := float(np.median(readings))) * scale + offset < high:
        remedy = "export temperatures, and not differences or amplitudes" if stack.unit else _GREY_LEVELS
        raise InputError(f"pixels near {typical:g} cannot be in {unit}; {remedy}")
    return convert


def _unit(in_file: str | None, stated: str | None, first: Pixels) -> str:
    if in_file is None:
        if stated is None and np.array_equal(first, np.round(first), equal_nan=True):
            raise InputError(f"its pixels are whole numbers with no unit; {_GREY_LEVELS}")
        return stated or "degC"
    try:
        conversion = to_si(in_file, "K")
    except InputError:
        if stated is None:
            raise InputError(f"its pixels are in {quoted(in_file)}; {_GREY_LEVELS}") from None
        return stated
    if stated and to_si(stated, "K") != conversion:
        raise InputError(f"the file says {in_file} and frame_unit {stated}; remove or correct frame_unit")
    return in_file
