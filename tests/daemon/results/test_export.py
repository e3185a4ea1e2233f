import csv
import json
import tracemalloc
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
import tifffile
import xarray

from support import CASES
from thermorig.analysis.case import load_case
from thermorig.analysis.pipeline import analyze
from thermorig.analysis.readers import Column, FrameData, TableData, read_frames, read_table, read_toml
from thermorig.daemon.commands.cli import main
from thermorig.daemon.records.database import Database, create_run
from thermorig.daemon.records.format import Ending, Header, RunEvent
from thermorig.daemon.records.opening import open_run
from thermorig.daemon.results.run_result import analyze_run
from thermorig.drivers.samples import Frame, Quality, Reading

LOG = np.loadtxt(CASES / "radial-bamboo" / "log.csv", delimiter=",", skiprows=1)
HEAT_ON = 10 / 3
FORMULA = "=1+1"


def record(folder, frames=5, shape=(3, 4), marks=("heat_on", "inversion")):
    """The radial reference log as a run, with one broken reading and one frozen frame."""
    table = read_toml(CASES / "radial-bamboo" / "case.toml") | {"accept": {"k": ["0.1 W/m/K", "0.2 W/m/K"]}}
    table["known"]["h"] = {"value": "10 W/m^2/K", "std": "5 %"}
    del table["data"]
    bench = {"source": "supply", "sensor": "inner", "max_temperature": 400, "max_power": 10}
    bench |= {"channels": {"inner": "K", "surface": "K", "heater.power": "W"}, "pid": {"kp": 1, "ti": 100}}
    names = dict.fromkeys(["run", "software", "rig", "campaign"], "culm")
    view = {"calibration": {"scale": "0.01 K"}, "region": {"x": 1, "y": 0, "width": 3, "height": 2}}
    rest = {"rig_settings": {}, "instruments": {}, "calibrations": [], "started": datetime.now(UTC)}
    create_run(
        folder,
        Header(**names, **rest, simulated=True, settings=table, resolved=table, bench=bench, view=view),
    )
    database = Database(folder, sync=False)
    for time, inner, surface in LOG + np.array([HEAT_ON, 273.15, 273.15]):
        quality = Quality.OPEN if 50 < time < 55 else Quality.GOOD
        database.add_readings(
            [("inner", Reading(time, inner, quality)), ("surface", Reading(time + 0.01, surface))]
        )
    for index in range(frames):
        pixels = (29500 + index + np.arange(shape[0] * shape[1]) % 500).astype(np.uint16).reshape(shape)
        database.add_frame(Frame(5 + index / 3, pixels, Quality.FROZEN if index == 1 else Quality.GOOD))
    for name, time in zip(marks, (HEAT_ON, 4000), strict=False):
        database.add_event(RunEvent(time, "", "mark", name, ""))
    database.add_event(RunEvent(7.0, "", "warning", "note", FORMULA))
    database.end(Ending(outcome="completed"))
    database.commit()
    database.close()
    return folder


def export(run, form, out):
    return main(["export", str(run), "--format", form, "--out", str(out)])


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("export")
    record(root / "run")
    for form, out in [("hdf5", "run.h5"), ("csv", "csv"), ("tiff", "tiff")]:
        assert export(root / "run", form, root / out) == 0
    return root


@pytest.fixture(scope="module")
def result(root):
    with open_run(root / "run") as run:
        return analyze_run(run)


def test_hdf5_opens_in_xarray_with_units_and_coordinates(root):
    with xarray.open_dataset(root / "run.h5", engine="h5netcdf") as run:
        assert (run.format_version, run.simulated, run.inner.units, run["time.inner"].units) == (
            1,
            1,
            "K",
            "s",
        )
        assert run.inner.sel({"time.inner": HEAT_ON}).item() == pytest.approx(LOG[0, 1] + 273.15)
        assert run["quality.inner"].flag_meanings.split()[int(run["quality.inner"][10])] == "open"
        kelvin = run["frames.temperature"]
        assert kelvin.dims == ("frames.time", "frames.row", "frames.column")
        np.testing.assert_allclose(kelvin[:3, 0, 1], [295.01, np.nan, 295.03], rtol=1e-6)


def test_hdf5_is_the_run_itself(root, result):
    with open_run(root / "run") as run, open_run(root / "run.h5") as exported:
        assert exported.checksum() == run.checksum()
        assert (exported.header, exported.ending, exported.events) == (run.header, run.ending, run.events)
        assert analyze_run(exported) == result
    assert result.verdict == "pass"


@pytest.mark.parametrize("form", ["csv", "tiff"])
def test_the_exported_case_gives_the_same_numbers(root, result, form):
    case = load_case(root / form)
    again = analyze(case)
    assert (again.parameters, again.fit, again.limits) == (result.parameters, result.fit, result.limits)
    assert again.simulated
    np.testing.assert_allclose(case.data.frames.read(1)[0], [295.03, 295.04, 295.05], rtol=1e-6)


def test_tables_and_frames_read_back(root):
    table = read_table(TableData(file="readings.csv"), root / "csv")
    np.testing.assert_allclose(table.temperature(Column(column="surface")).good().values, LOG[:, 2] + 273.15)
    assert len(table.temperature(Column(column="inner")).good().time) == len(LOG) - 1
    assert "inner: open" in (root / "csv" / "readings.csv").read_text("utf-8-sig")
    for file in ("csv/frames", "tiff/frames.tif"):
        frames = read_frames(FrameData(file=file, start="5 s"), root)
        np.testing.assert_allclose(frames.time, 5 + np.array([0, 2, 3, 4]) / 3, atol=1e-6)
        np.testing.assert_allclose(frames.read(1).ravel(), 295.02 + np.arange(12) / 100, atol=1e-3)
    assert tifffile.imread(root / "tiff" / "frames.tif").shape == (4, 3, 4)


def test_no_cell_starts_a_formula(root):
    with (root / "csv" / "events.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[-1][-1] == f"'{FORMULA}"


def test_nothing_is_overwritten(root, tmp_path, capsys):
    (tmp_path / "case.toml").write_text("mine", "utf-8")
    for form, out in [("hdf5", root / "run.h5"), ("csv", root / "tiff"), ("csv", tmp_path)]:
        assert export(root / "run", form, out) == 2
        assert "exists already" in capsys.readouterr().err
    assert [(path.name, path.read_text("utf-8")) for path in tmp_path.iterdir()] == [("case.toml", "mine")]


def test_runs_that_ended_early(tmp_path, capsys):
    assert export(record(tmp_path / "cold", frames=0, marks=()), "tiff", tmp_path / "a") == 0
    assert "no case.toml: the run ended before any heating" in capsys.readouterr().err
    assert export(record(tmp_path / "cut", marks=["heat_on"]), "csv", tmp_path / "b") == 0
    assert not load_case(tmp_path / "b").inputs.accept.limits


def test_a_newer_or_damaged_export_is_refused(root, tmp_path, capsys):
    raw = (root / "run.h5").read_bytes()
    (tmp_path / "cut.h5").write_bytes(raw[: len(raw) // 2])
    (tmp_path / "new.h5").write_bytes(raw)
    with h5py.File(tmp_path / "new.h5", "r+") as file:
        file.attrs["format_version"] = 2
    for name, message in [("cut.h5", "not a readable HDF5 file"), ("new.h5", "newer thermorig")]:
        assert export(tmp_path / name, "csv", tmp_path / "out") == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize("form", ["hdf5", "tiff"])
def test_frames_stream(root, tmp_path, form):
    run = record(tmp_path / "run", frames=200, shape=(120, 160))
    tracemalloc.start()
    try:
        assert export(run, form, tmp_path / "out") == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200 * 120 * 160 * 2 / 2


@pytest.mark.parametrize("name", ["run", "run.h5"])
def test_inspecting_a_run(root, capsys, name):
    assert main(["inspect", str(root / name), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["summary"] == "culm, radial on 'radial-bamboo', simulated, completed"
    assert [(c["name"], c["missing"]) for c in found["columns"]] == [
        ("inner", 1),
        ("surface", 0),
        ("heater.power", 0),
    ]
    assert (found["frames"]["count"], found["frames"]["width"]) == (4, 3)
