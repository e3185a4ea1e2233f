import json
from pathlib import Path

import numpy as np
import pytest

from support import CASES
from support.tubes import Culm, noise
from thermorig.analysis import analyze
from thermorig.daemon.commands.cli import main
from thermorig.daemon.config.calibrations import load_calibration

REFERENCE = CASES / "radial-bamboo"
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


def test_h_carries_the_uncertainty_of_the_reference(calibrate):
    saved = calibrate("h", REFERENCE, "--k", "0.146 W/m/K", "--k-std", "2 %")
    h = CULM.inputs(saved.known["radial"]).known.h
    assert (h, h.std) == pytest.approx((10, 0.2), rel=0.005)
    assert saved.range["surface"][1].startswith("45.")


def test_unsuitable_runs_save_nothing(calibrate, tmp_path):
    assert "data.resistor" in calibrate("filter", REFERENCE, status=2)
    assert "needs a radial run" in calibrate("filter", CASES / "partition-aluminium", status=2)
    assert calibrate("h", REFERENCE, "--k", "1 mm", "--k-std", "2 %", status=2).startswith("--k: ")
    text = (REFERENCE / "case.toml").read_text().replace('"log.csv"', json.dumps(str(REFERENCE / "log.csv")))
    (tmp_path / "case.toml").write_text(text.replace("22 degC", "18 degC"))
    assert "not valid" in calibrate("h", tmp_path, "--k", "0.146", "--k-std", "2 %", status=3)
