"""A whole run as one HDF5 file, which is also valid netCDF-4."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analysis.readers.frames.arrays import import_h5py
from ....drivers.samples import Quality
from ...records.hdf5 import FORMAT, VERSION
from ...records.stored_run import StoredRun

SUFFIXES = (".h5", ".hdf5", ".nc")
_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
_QUALITIES = [quality.value for quality in Quality]


def write_hdf5(run: StoredRun, path: Path) -> None:
    header = run.header
    with import_h5py().File(path, "w", track_order=True) as file:
        file.attrs.update(
            format=FORMAT,
            format_version=VERSION,
            run=header.run,
            started=header.started.isoformat(),
            simulated=int(header.simulated),
            outcome=run.ending.outcome,
            header=header.model_dump_json(),
            ending=run.ending.model_dump_json(),
            events=json.dumps([event._asdict() for event in run.events]),
        )
        if run.result:
            file.attrs["result"] = run.result.model_dump_json()
        for name, unit in header.bench.channels.items():
            time, values, quality = run.samples(name)
            axis = _axis(file, f"time.{name}", time, "s")
            _attach(_vector(file, name, values), [axis], units=_spelt(unit))
            _flags(file, f"quality.{name}", quality, axis)
        if len(run.frame_times):
            _write_frames(run, file)


def _write_frames(run: StoredRun, file: Any) -> None:
    first, view = run.pixels(0), run.header.view
    axes = [
        _axis(file, "frames.time", run.frame_times, "s"),
        _axis(file, "frames.row", np.arange(first.shape[0]), "pixel"),
        _axis(file, "frames.column", np.arange(first.shape[1]), "pixel"),
    ]
    _flags(file, "frames.quality", run.frame_quality, axes[0])

    def stack(name: str, dtype: object, units: str) -> Any:
        shape = (len(run.frame_times), *first.shape)
        dataset = file.create_dataset(name, shape, dtype, chunks=(1, *first.shape), **_PACKING)
        return _attach(dataset, axes, units=units)

    levels, calibration = stack("frames.levels", first.dtype, "count"), view and view.calibration
    kelvin = stack("frames.temperature", np.float32, "K") if calibration else None
    for index, quality in enumerate(run.frame_quality):
        levels[index] = pixels = run.pixels(index)
        if calibration and kelvin is not None:
            kelvin[index] = calibration.to_kelvin(pixels) if quality == Quality.GOOD else np.nan


def _spelt(unit: str) -> str:
    return {"": "1", "level": "count"}.get(unit, unit)


def _vector(file: Any, name: str, values: NDArray[Any]) -> Any:
    return file.create_dataset(name, data=values, **(_PACKING if len(values) else {}))


def _axis(file: Any, name: str, values: NDArray[Any], units: str) -> Any:
    axis = _vector(file, name, values)
    axis.make_scale(name)
    axis.attrs["units"] = units
    return axis


def _attach(dataset: Any, axes: list[Any], **attributes: object) -> Any:
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(axis)
    dataset.attrs.update(attributes)
    return dataset


def _flags(file: Any, name: str, quality: NDArray[np.str_], axis: Any) -> None:
    """Codes with their meanings, after the CF conventions."""
    words, inverse = np.unique(quality, return_inverse=True)
    codes = np.array([_QUALITIES.index(word) for word in words], dtype=np.uint8)[inverse]
    numbers = np.arange(len(_QUALITIES), dtype=np.uint8)
    _attach(_vector(file, name, codes), [axis], flag_values=numbers, flag_meanings=" ".join(_QUALITIES))
