"""Frames and their times among a file's named arrays, and NumPy's own files."""

import math
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...inputs.errors import InputError, located
from ...inputs.measurements import Array
from ...inputs.settings import suggest
from ..assumptions import report
from ..files import MEGABYTE, check_archive, check_size, quoted
from ..headings import known_unit, parse_heading, to_si
from ..keys import FrameData
from ..tables.timeline import from_numbers
from .stack import MAX_FRAMES, Pixels, Stack, check_extent

MAX_IN_MEMORY = 2000 * MEGABYTE
_TIME_NAME = re.compile(r"(?i)t|(?:frame_?)?times?(?:_?stamps?)?")
_SENSOR_ASPECTS = (4 / 3, 5 / 4)


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], Any]
    """Gives something that slices like an array, or for cells a function from an index to its frame."""
    attributes: Mapping[str, Any] | None = None

    def attribute(self, name: str) -> Any:
        value = (self.attributes or {}).get(name)
        value = value.item() if isinstance(value, np.ndarray | np.generic) else value
        return value.decode() if isinstance(value, bytes) else value


def import_h5py() -> ModuleType:
    try:
        import h5py
    except ImportError:
        raise InputError('HDF5 needs the extra hdf5: pip install "thermorig[hdf5]"') from None
    return h5py  # type: ignore[no-any-return]


def open_npy(path: Path, data: FrameData) -> Stack:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    return array_stack("NumPy array", {"frames": Variable(array.shape, lambda: array)}, data)


def open_npz(path: Path, data: FrameData) -> Stack:
    check_archive(path, MAX_IN_MEMORY)
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return array_stack("NumPy archive", {name[:-4]: _archived(archive, name) for name in names}, data)


def _archived(archive: zipfile.ZipFile, name: str) -> Variable:
    npy = np.lib.format
    with archive.open(name) as member:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(member)[0] == 1 else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(member)

    def load() -> Pixels:
        check_size(math.prod(shape) * dtype.itemsize, MAX_IN_MEMORY, f"{quoted(name)} unpacks to")
        with archive.open(name) as member:
            return npy.read_array(member, allow_pickle=False)

    return Variable(shape, load)


def cell_array(
    name: str, shape: tuple[int, ...], count: int, frame: Callable[[int], Pixels]
) -> dict[str, Variable]:
    """A MATLAB cell array as a variable, if it holds frames."""
    framed = len(shape) == 2 and min(shape) > 1
    return {name: Variable((*shape, count), lambda: frame, {"cells": True})} if framed else {}


def array_stack(kind: str, variables: dict[str, Variable], data: FrameData, *, matlab: bool = False) -> Stack:
    name = _frames_name(variables, data.dataset)
    frames = variables[name]
    unit, whole = frames.attribute("units") or frames.attribute("unit"), (slice(None), slice(None))
    cells = matlab and frames.attribute("cells")
    shape: tuple[int, ...]
    if len(frames.shape) == 2:
        count, shape, time, last = 1, frames.shape, None, False
    else:
        time = None if data.frame_rate else _times(variables, name, data)
        last = _time_is_last(frames.shape, time, "last" if cells else data.time_axis, matlab)
        count, shape = (frames.shape[2], frames.shape[:2]) if last else (frames.shape[0], frames.shape[1:])
    check_extent(count, shape)
    array = frames.load()
    scale, offset, fill = map(frames.attribute, ("scale_factor", "add_offset", "_FillValue"))

    def read(index: int) -> Pixels:
        key = whole if len(frames.shape) == 2 else (*whole, index) if last else (index, *whole)
        pixels = np.array(array(index) if cells else array[key])
        if scale is offset is fill is None:
            return pixels
        return np.where(pixels == fill, np.nan, pixels * float(scale or 1) + float(offset or 0))

    return Stack(kind, count, (shape[0], shape[1]), read, time, unit and str(unit))


def _frames_name(variables: dict[str, Variable], named: str | None) -> str:
    stacks = [name for name, v in variables.items() if len(v.shape) == 3]
    images = [name for name, v in variables.items() if len(v.shape) == 2 and min(v.shape) > 1]
    if named is not None:
        if named.lstrip("/") not in stacks + images:
            raise InputError(f"dataset: no frames are called {quoted(named)}; {suggest(named, stacks[:20])}")
        return named.lstrip("/")
    candidates = ["frames"] if "frames" in stacks else stacks or images
    if not candidates:
        raise InputError("it has no array of frames; save one with the axes time, row and column")
    if len(candidates) > 1:
        raise InputError(f"set dataset to one of {', '.join(map(quoted, candidates[:20]))}")
    return candidates[0]


def _times(variables: dict[str, Variable], frames: str, data: FrameData) -> Array | None:
    named = data.time
    vectors = [name for name, v in variables.items() if v.shape and max(v.shape) == math.prod(v.shape)]
    if named is None:
        found = [name for name in vectors if _TIME_NAME.fullmatch(parse_heading(_leaf(name)).name)]
        found = [name for name in found if _group(name) == _group(frames)] or found
        if len(found) > 1:
            raise InputError(f"set time to one of {', '.join(map(quoted, found[:20]))}")
        if not found:
            return None
    elif named.lstrip("/") not in vectors:
        raise InputError(f"time: no list of times is called {quoted(named)}; {suggest(named, vectors[:20])}")
    name = found[0] if named is None else named.lstrip("/")
    with located(f"the times {quoted(name)}"):
        return _seconds(variables[name], name, Path(data.file))


def _seconds(variable: Variable, name: str, path: Path) -> Array:
    if max(variable.shape) > MAX_FRAMES:
        raise InputError(f"there are more than {MAX_FRAMES:,}")
    values = np.ravel(variable.load()[(slice(None),) * len(variable.shape)])
    if values.dtype.kind in "mM":
        return np.asarray(
            (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s")
        )
    suffix = known_unit(parse_heading(_leaf(name)).unit)
    unit = str(variable.attribute("units") or suffix or "").partition(" since ")[0]
    if not unit:
        report(path, f"the times {quoted(name)} have no unit, so they are taken as seconds", "harmless")
    return from_numbers(
        values.astype(np.float64), to_si(unit or "s", "s")[0], source="file" if unit else "none"
    )


def _time_is_last(shape: tuple[int, ...], time: Array | None, stated: str | None, usual: bool) -> bool:
    choices = [stated == "last"] if stated else [usual, not usual]
    if time is not None:
        choices = [last for last in choices if shape[2 if last else 0] == len(time)]
        if not choices:
            raise InputError(f"it has {len(time)} times for frames of shape {shape}; set time or frame_rate")
    like_sensor = {
        last: max(sides) / max(1, min(sides)) in _SENSOR_ASPECTS
        for last, sides in ((True, shape[:2]), (False, shape[1:]))
    }
    if len(choices) == 2 and like_sensor[not usual] and not like_sensor[usual]:
        raise InputError(f'frames of shape {shape} are ambiguous; set time_axis = "first" or "last"')
    return choices[0]


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _group(name: str) -> str:
    return name.rpartition("/")[0]
