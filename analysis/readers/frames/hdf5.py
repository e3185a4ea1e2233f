"""Frames in HDF5 files, which netCDF-4 and MATLAB 7.3 files are too."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.errors import InputError
from ..files import quoted
from ..keys import FrameData
from .arrays import Variable, array_stack, cell_array, import_h5py
from .stack import MAX_FRAMES, Pixels, Stack, leased

_MAX_OBJECTS = 100_000


def open_hdf5(path: Path, data: FrameData) -> Stack:
    h5py = import_h5py()
    with leased(h5py.File(path, "r")) as (file, keep):
        matlab, variables = file.userblock_size == 512 and path.suffix.lower() == ".mat", {}

        def note(name: str, item: Any) -> bool | None:
            # A dataset may point into any other file, which is not ours to read.
            if matlab and name.startswith("#refs#"):  # the contents of cells
                return None
            if matlab and isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") == b"cell":
                variables.update(_referred(name, item))
            elif isinstance(item, h5py.Dataset) and item.shape and not item.external:
                load = partial(_Transposed, item) if matlab else lambda: item
                variables[name] = Variable(item.shape[::-1] if matlab else item.shape, load, item.attrs)
            return True if len(variables) > _MAX_OBJECTS else None

        file.visititems(note)
        return keep(array_stack("MATLAB file" if matlab else "HDF5 file", variables, data, matlab=matlab))


def _referred(name: str, cell: Any) -> dict[str, Variable]:
    if not 0 < cell.size == max(cell.shape) <= MAX_FRAMES:
        return {}
    references = np.ravel(cell)

    def frame(index: int) -> Pixels:
        item = cell.file[references[index]]
        if item.external or item.shape != first.shape:
            raise InputError(f"the cells of {quoted(name)} differ; save frames of one size")
        return np.asarray(item).T

    first = cell.file[references[0]]
    return cell_array(name, getattr(first, "shape", ())[::-1], len(references), frame)


@dataclass(frozen=True)
class _Transposed:
    """MATLAB writes an array's axes to HDF5 in reverse."""

    dataset: Any

    def __getitem__(self, key: tuple[int | slice, ...]) -> Pixels:
        return np.asarray(self.dataset[key[::-1]]).T
