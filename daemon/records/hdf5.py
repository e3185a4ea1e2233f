"""Reads a run that was exported as HDF5."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.inputs.errors import InputError, located
from ...analysis.readers.files import decoding, read_start
from ...analysis.readers.frames.arrays import import_h5py
from ...analysis.readers.frames.stack import MAX_FRAMES, MAX_PIXELS
from ...analysis.result import Result
from .format import Ending, Header, RunEvent
from .stored_run import Samples, StoredRun

FORMAT, VERSION = "thermorig run", 1
_MAX_SAMPLES = 50_000_000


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
        self.result = Result.model_validate_json(attributes["result"]) if "result" in attributes else None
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
