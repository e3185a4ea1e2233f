import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from imperfect_radial import case_of, draw_rig, only_power, simulate
from quick_rig import RUN, write_rig

from support import CASES
from support.tubes import Culm, noise
from thermorig.analysis import Case, analyze, load_case, read_inputs
from thermorig.analysis.methods.camera_calibration import fit_levels
from thermorig.daemon.commands.cli import main
from thermorig.daemon.config.calibrations import load_calibration
from thermorig.daemon.config.plan import plan_run
from thermorig.daemon.config.rig import load_rig

REFERENCE = CASES / "radial-bamboo"
MOVED = (REFERENCE / "case.toml").read_text().replace('"log.csv"', json.dumps(str(REFERENCE / "log.csv")))
LEVELS = np.arange(10, 250, 10)
CULM, TIME = Culm(), np.arange(0, 3600, 5.0)


@pytest.fixture
def calibrate(tmp_path, capsys):
    def run(*words, status=0):
        assert main(["calibrate", *map(str, words), "--out", str(tmp_path / "saved"), "--json"]) == status
        printed = json.loads(capsys.readouterr().out)
        assert status == 0 or not (tmp_path / "saved").exists()
        return printed["error"] if status else load_calibration(Path(printed["file"]))

    return run


def celsius_of(level):
    return 14 + 0.5 * level - 1e-3 * level**2 + 1.5e-6 * level**3


def pairs(folder, celsius, heading="Level;Temperature (°C)"):
    rows = [f"{level};{value:.3f}".replace(".", ",") for level, value in zip(LEVELS, celsius, strict=False)]
    (folder / "pairs.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")
    return folder / "pairs.csv"


def test_camera(calibrate, tmp_path):
    table = pairs(tmp_path, celsius_of(LEVELS) + noise(np.random.default_rng(0), len(LEVELS), 0.05))
    saved = calibrate("camera", table)
    inside = np.arange(12, 238, dtype=np.uint8)
    error = np.abs(saved.camera.to_kelvin(inside) - 273.15 - celsius_of(inside.astype(float))).max()
    assert error < 3 * float(saved.uncertainty["curve"].split()[0]) < 0.15
    assert np.isnan(saved.camera.to_kelvin(np.array([5, 250], np.uint8))).all()
    assert calibrate("camera", table, "--degree", 2).name == f"{saved.name}-2"


@pytest.mark.parametrize(
    ("celsius", "heading", "message"),
    [
        ([20, 30, 40, 50, 60], "level;temperature", "need 6 different levels"),
        (50 - ((LEVELS - 120) / 30) ** 2, "level;temperature", "does not change steadily"),
        (celsius_of(LEVELS), "grey;temperature", "'level'"),
        (celsius_of(LEVELS), "level;temperature (mm)", "line 2: the unit 'mm' does not convert"),
    ],
)
def test_bad_pairs_are_refused(calibrate, tmp_path, celsius, heading, message):
    error = calibrate("camera", pairs(tmp_path, celsius, heading), status=2)
    assert "pairs.csv: " in error
    assert message in error


def test_a_filter_stands_in_for_the_inner_sensor(calibrate, tmp_path):
    resistor = -68 * np.expm1(-TIME / 60)
    lagging = 68 * (1 - (300 * np.exp(-TIME / 300) - 60 * np.exp(-TIME / 60)) / 240)
    inner = 0.1 * resistor + 0.5 * lagging + noise(np.random.default_rng(0), len(TIME), 0.05)
    surface = Culm(rise=42.5).surface(TIME) + Culm(rise=6.8 - 8.5, warming=60).surface(TIME)
    columns = np.column_stack([TIME, 22 + inner, 22 + surface, 22 + resistor])
    np.savetxt(tmp_path / "log.csv", columns, "%.3f", ",", header="time,inner,surface,resistor", comments="")
    (tmp_path / "case.toml").write_text((REFERENCE / "case.toml").read_text() + 'resistor = "resistor"\n')
    known = calibrate("filter", tmp_path).known["radial"]
    case = CULM.case(TIME, {"resistor": resistor, "surface": surface}, known=known)
    found = case.inputs.known.filter
    for value, true in (found.gain, 0.6), (found.time_constant, 300), (found.direct, 0.1):
        assert abs(value - true) < 3 * value.std < 0.02 * true
    assert analyze(case).parameters["k"].value == pytest.approx(CULM.k, rel=0.005)


def test_h_carries_the_references_uncertainty_and_no_shared_error_twice(calibrate, tmp_path):
    """The same tube on the same rig is as sure as the reference, however unsure the camera's gain is."""
    gain = {"surface_gain": {"value": 1, "std": "2 %"}}
    (tmp_path / "case.toml").write_text(
        MOVED.replace("[known]", '[known]\nsurface_gain = { value = 1, std = "2 %" }')
    )
    saved = calibrate("h", tmp_path, "--k", "0.146 W/m/K", "--k-std", "2 %")
    assert saved.range["surface"][1].startswith("45.")

    def k_with(known):
        inputs = Culm(assume_ideal=False).inputs(known | gain)
        assert inputs.known.h == pytest.approx(10, rel=0.01)
        return analyze(Case(inputs, load_case(REFERENCE).data)).parameters["k"]

    k, apart = k_with(saved.known["radial"]), k_with({"h": saved.known["radial"]["h"]})
    assert k.value == pytest.approx(CULM.k, rel=0.003)
    assert 0.02 < k.std / k.value < 0.055 < 0.12 < apart.std / apart.value
    assert {line.source: line.std for line in k.budget}["known.surface_gain"] < 0.01 * k.value


@pytest.mark.slow
def test_a_reference_tube_gives_the_constants_of_an_imperfect_rig(calibrate, tmp_path):
    rig = draw_rig(np.random.default_rng(1)) | {"orientation": "upright", "end_loss": 0.045}
    time, sizes = np.arange(-200, 2000, 8.0), {"outer_diameter": 0.07, "length": 0.16}
    reference = simulate(1, time, **rig, **sizes, wall_thickness=0.008, k=0.19, rho_cp=1.7e6, grading=0.0)
    columns = {
        f"{name} ({'W' if name == 'power' else 'K'})": s.values for name, s in reference.channels.items()
    }
    header = ",".join(["time (s)", *columns])
    np.savetxt(
        tmp_path / "log.csv",
        np.column_stack([time, *columns.values()]),
        "%.4f",
        ",",
        header=header,
        comments="",
    )
    table = {
        "method": "radial",
        "specimen": {"id": "acrylic", **sizes, "wall_thickness": 0.008, "grading": 0, "k_slope": 0.002},
        "known": {"orientation": "upright"},
        "fit": {"temperature": "22 degC"},
        "data": {"file": "log.csv"} | {name: name for name in reference.channels},
    }
    (tmp_path / "case.toml").write_text(tomli_w.dumps(table))
    saved = calibrate(
        "rig", tmp_path, "--k", 0.19, "--k-std", "1 %", "--rho-cp", 1.7e6, "--rho-cp-std", "1 %"
    )
    culm = simulate(2, time, **rig, **sizes, wall_thickness=0.007, grading=0.2)
    specimen = {"id": "culm", **sizes, "wall_thickness": 0.007, "grading": {"value": 0.2, "std": 0.05}}
    before, after = (
        analyze(case_of(culm, only_power, specimen=specimen, known=table["known"] | more))
        for more in ({}, saved.known["radial"])
    )
    k, found = after.parameters["k"], read_inputs(table | {"known": saved.known["radial"]}).known
    assert abs(k.value - culm.truth(after)["k"]) < 2 * k.std < 1.1 * before.parameters["k"].std
    assert found.heater_capacity == pytest.approx(rig["heater_capacity"], rel=0.04)
    assert abs(found.end_loss - 0.045) < 2 * found.end_loss.std < 0.02


def test_a_rigs_calibration_comes_before_its_file_and_after_the_run(tmp_path):
    known = {
        "inner_lag": {"value": 3, "std": 1},
        "end_loss": {"value": 0.03, "std": 0.01},
        "h": {"value": 9, "std": 1},
        "shared_errors": {"h": {"inner_lag": 0.5}, "end_loss": {"inner_lag": 0.5}},
    }
    for refines, lag in (True, 3), (False, 0.5):
        saved = {"format": 1, "name": "c", "date": "", "refines_rig": refines, "known": {"radial": known}}
        (tmp_path / "c.toml").write_text(tomli_w.dumps(saved))
        found = plan_run(RUN, load_rig(write_rig(tmp_path, calibrations=["c.toml"])), "", "").inputs.known
        assert (found.inner_lag, found.h, found.shared_errors) == (lag, 25, {"end_loss": {"inner_lag": 0.5}})


def test_a_cameras_curve_reaches_the_budget(calibrate, tmp_path):
    random, rise = np.random.default_rng(0), np.array([16.5, 51.5])
    errors, stds = [], []
    for _ in range(60):
        found = fit_levels(LEVELS, 273.15 + celsius_of(LEVELS) + random.normal(0, 0.3, len(LEVELS)))
        errors.append(np.ptp(np.polyval(found.polynomial[::-1], rise)) / np.ptp(celsius_of(rise)) - 1)
        stds.append(found.gain_std)
    assert np.mean(stds) == pytest.approx(np.std(errors), rel=0.25)

    saved = calibrate("camera", pairs(tmp_path, celsius_of(LEVELS) + random.normal(0, 0.3, len(LEVELS))))
    changes = {"calibrations": [f"saved/{saved.name}.toml"], "instruments": {"camera": {"calibration": None}}}
    known = plan_run(RUN, load_rig(write_rig(tmp_path, **changes)), "", "").table["known"]
    case = Culm(assume_ideal=False).case(TIME, CULM.readings(TIME), known=known | {"h": 10})
    k = analyze(case).parameters["k"]
    line = next(line for line in k.budget if line.source == "known.calibration_gain")
    assert line.std / k.value == pytest.approx(2.8 * case.inputs.known.calibration_gain.std, rel=0.15)


def test_unsuitable_runs_save_nothing(calibrate, tmp_path):
    assert "data.resistor" in calibrate("filter", REFERENCE, status=2)
    assert "needs a radial run" in calibrate("filter", CASES / "partition-aluminium", status=2)
    assert calibrate("h", REFERENCE, "--k", "1 mm", "--k-std", "2 %", status=2).startswith("--k: ")
    assert "data.power" in calibrate("rig", REFERENCE, "--k", "0.146", "--k-std", "2 %", status=2)
    assert "go together" in calibrate(
        "h", REFERENCE, "--k", "1", "--k-std", "2 %", "--rho-cp", "1e6", status=2
    )
    (tmp_path / "case.toml").write_text(MOVED.replace("22 degC", "18 degC"))
    assert "not valid" in calibrate("h", tmp_path, "--k", "0.146", "--k-std", "2 %", status=3)
