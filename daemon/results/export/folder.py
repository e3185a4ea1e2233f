"""A run as a folder for spreadsheets and image viewers: tables in °C, and frames as CSV or TIFF."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ....analysis.inputs.measurements import Array, Frames, Image
from ....analysis.inputs.units import ZERO_CELSIUS
from ....drivers.samples import Quality
from ...records.hdf5 import FORMAT, VERSION
from ...records.stored_run import Samples, StoredRun
from ..text import inert

_BLOCK = 10_000  # rows
_CLASSIC_TIFF = 2**32 - 2**28  # bytes


def write_folder(run: StoredRun, folder: Path, *, tiff: bool) -> None:
    about = {"header": run.header.model_dump(mode="json"), "ending": run.ending.model_dump(mode="json")}
    document = {"format": FORMAT, "format_version": VERSION, **about}
    if run.result:
        document["result"] = run.result.model_dump(mode="json")
    (folder / "run.json").write_text(json.dumps(document, indent=2), encoding="utf-8")
    _write_readings(run, folder / "readings.csv")
    write_csv(folder / "events.csv", ["time (s)", "utc", "kind", "name", "message"], run.events)
    if len(run.frame_times):
        _write_frames(run, folder, tiff)


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """With a byte-order mark, by which Excel knows UTF-8."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, headings))
        writer.writerows(map(inert, row) for row in rows)


def write_tiff(path: Path, frames: Frames, unit: str | None) -> None:
    import tifffile

    shape = (len(frames), *frames.shape)
    tifffile.imwrite(
        path,
        iter(frames),
        shape=shape,
        dtype=np.float32,
        photometric="minisblack",
        compression="zlib",
        compressionargs={"level": 1},
        maxworkers=1,
        bigtiff=math.prod(shape) * 4 + 400 * len(frames) > _CLASSIC_TIFF,
        metadata={"axes": "TYX", "units": unit, "time": frames.time.tolist()},
    )


def _write_readings(run: StoredRun, path: Path) -> None:
    units = run.header.bench.channels
    channels = {name: run.samples(name) for name in units}
    shown = (f"{name} ({'degC' if unit == 'K' else unit})" if unit else name for name, unit in units.items())
    offsets = np.array([ZERO_CELSIUS * (unit == "K") for unit in units.values()])
    times = np.unique(np.concatenate([samples.time for samples in channels.values()]))
    blocks = (
        _rows(times[start : start + _BLOCK], channels, offsets) for start in range(0, len(times), _BLOCK)
    )
    write_csv(path, ["time (s)", *shown, "bad readings"], (row for block in blocks for row in block))


def _rows(times: Array, channels: dict[str, Samples], offsets: Array) -> Iterator[list[object]]:
    """A row for each time at which anything was read. Nothing is interpolated, so other cells stay empty."""
    table = np.full((len(times), len(channels)), np.nan)
    faults: dict[int, list[str]] = {}
    for column, (name, (time, values, quality)) in enumerate(channels.items()):
        span = slice(np.searchsorted(time, times[0]), np.searchsorted(time, times[-1], side="right"))
        rows, good = np.searchsorted(times, time[span]), quality[span] == Quality.GOOD
        table[rows[good], column] = values[span][good]
        for row, cause in zip(rows[~good].tolist(), quality[span][~good], strict=True):
            faults.setdefault(row, []).append(f"{name}: {cause}")
    for row, cells in enumerate(np.round(table - offsets, 6).tolist()):
        numbers = (None if math.isnan(cell) else cell for cell in cells)
        yield [round(float(times[row]), 6), *numbers, ", ".join(faults.get(row, ()))]


def _write_frames(run: StoredRun, folder: Path, tiff: bool) -> None:
    """The good frames, whole."""
    good = np.flatnonzero(run.frame_quality == Quality.GOOD)
    calibration = run.header.view and run.header.view.calibration

    def read(index: int) -> Image:
        pixels = run.pixels(int(good[index]))
        return calibration.to_kelvin(pixels) - ZERO_CELSIUS if calibration else pixels.astype(np.float32)

    if not len(good):
        return
    rows, columns = read(0).shape
    frames, unit = Frames(run.frame_times[good], (rows, columns), read), "degC" if calibration else "count"
    write_csv(folder / "frame-times.csv", ["frame", "time (s)"], enumerate(frames.time.tolist(), 1))
    if tiff:
        write_tiff(folder / "frames.tif", frames, unit)
        return
    (folder / "frames").mkdir()
    for number, (time, frame) in enumerate(zip(frames.time, frames, strict=True), 1):
        minutes, seconds = divmod(round(time, 6), 60)
        title = f"Units = {unit}\nTime = {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}\n"
        style = "%.3f" if calibration else "%d"
        np.savetxt(folder / "frames" / f"{number:06}.csv", frame, style, ",", header=title, comments="")
