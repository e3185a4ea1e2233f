"""A whole run as one HDF5 file, which is also valid netCDF-4, and that file as a stored run again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.errors import InputError, located
from ...analysis.readers.files import decoding, read_start
from ...analysis.readers.frames.arrays import import_h5py
from ...analysis.readers.frames.stack import MAX_FRAMES, MAX_PIXELS
from ...drivers.samples import Quality
from ..recording.format import Ending, Header, RunEvent
from ..recording.stored import Samples, StoredRun

FORMAT, VERSION = "thermorig run", 1
SUFFIXES = (".h5", ".hdf5", ".nc")
_MAX_SAMPLES = 50_000_000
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


def is_exported_run(path: Path) -> bool:
    """Without h5py, any HDF5 file raises the error that names the extra."""
    start = b""
    with suppress(InputError):
        start = read_start(path, 4)
    if start != b"\x89HDF":
        return False
    with _reading(path), import_h5py().File(path, "r") as file:
        return str(file.attrs.get("format")) == FORMAT


class ExportedRun(StoredRun):
    def __init__(self, path: Path) -> None:
        self.path = path
        with _reading(path):
            self._file = import_h5py().File(path, "r")
            try:
                self._read_index()
            except Exception:
                self.close()
                raise

    def _read_index(self) -> None:
        attributes = self._file.attrs
        if (version := attributes["format_version"]) > VERSION:
            raise InputError(f"format {version} is from a newer thermorig; upgrade to read it")
        self.header = Header.model_validate_json(attributes["header"])
        self.ending = Ending.model_validate_json(attributes["ending"])
        self.events = [RunEvent(**event) for event in json.loads(attributes["events"])]
        self.frame_times, self.frame_quality = np.empty(0), np.empty(0, dtype=str)
        if "frames.time" in self._file:
            self.frame_times = self._dataset("frames.time", MAX_FRAMES)[:]
            self.frame_quality = self._quality("frames.quality")
            self._levels = self._dataset("frames.levels", len(self.frame_times) * MAX_PIXELS)

    def _dataset(self, name: str, limit: int = _MAX_SAMPLES) -> Any:
        if (dataset := self._file[name]).size > limit:
            raise InputError(f"{name} has more than {limit:,} values; analyse the run's own folder")
        return dataset

    def _quality(self, name: str) -> NDArray[np.str_]:
        codes = self._dataset(name)
        return np.asarray(np.array(codes.attrs["flag_meanings"].split())[codes[:]])

    def samples(self, channel: str) -> Samples:
        with _reading(self.path):
            time, values = self._dataset(f"time.{channel}")[:], self._dataset(channel)[:]
            return Samples(time, values, self._quality(f"quality.{channel}"))

    def pixels(self, index: int) -> NDArray[Any]:
        with _reading(self.path):
            return np.asarray(self._levels[index])

    def close(self) -> None:
        self._file.close()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with located(path), decoding("HDF5 file"):
        yield
