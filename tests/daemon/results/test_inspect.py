import json

import numpy as np
import pytest

from support import CASES, sample
from thermorig.daemon.commands.cli import main


@pytest.fixture
def inspect(capsys):
    def inspect(path, *keys):
        assert main(["inspect", str(path), "--json", *(f"--set={key}" for key in keys)]) == 0
        return json.loads(capsys.readouterr().out)

    return inspect


def test_a_table(tmp_path, inspect, capsys):
    text = "time (min);[red]wall\x9b (°F);note\n0;50,0;ok\nlid on\n1;;ok\n2;68,0;ok\n"
    (tmp_path / "log.csv").write_text(text, "utf-8")
    found = inspect(tmp_path / "log.csv")
    assert found["time"] == {"start": 0, "end": 120, "step": 60}
    wall = found["columns"][1]
    assert [wall["min"], wall["max"], wall["missing"]] == pytest.approx([283.15, 293.15, 1])
    assert found["warnings"] == ["these lines hold no data, and are skipped: 3"]
    main(["inspect", str(tmp_path / "log.csv")])
    shown = " ".join(capsys.readouterr().out.split())
    assert "[red]wall" in shown and "\x9b" not in shown
    assert "(°F) 10 10 20 °C 1 3 note 0 text" in shown


def test_a_doubt_is_shown_and_a_key_settles_it(tmp_path, inspect):
    (tmp_path / "log.txt").write_text("time\tlevel\n0\t1,234\n1\t1,235\n", "utf-8")
    assert "decimal =" in inspect(tmp_path / "log.txt")["columns"][1]["note"]
    assert inspect(tmp_path / "log.txt", "decimal=,")["columns"][1]["first"] == 1.234


def test_frames_with_and_without_their_unit(inspect):
    path = CASES / "interface-steel" / "frames.npz"
    with np.load(path) as arrays:
        hottest = arrays["frames"][-1].max()
    found = inspect(path)
    assert (found["frames"]["pixels"]["max"], found["frames"]["width"]) == (hottest, 48)
    assert "frame_unit" in found["warnings"][0]
    assert inspect(path, "frame_unit=cK")["frames"]["pixels"]["max"] == pytest.approx(hottest / 100)


def test_a_matrix_is_told_from_a_table(tmp_path, inspect):
    np.savetxt(tmp_path / "a.csv", np.random.default_rng(0).uniform(20, 30, (24, 32)), "%.2f", ",")
    assert inspect(tmp_path / "a.csv")["frames"]["height"] == 24


def test_a_case(inspect):
    found = inspect(CASES / "radial-bamboo" / "case.toml")
    assert [(column["name"], column["count"]) for column in found["columns"]] == [
        ("inner", 720),
        ("surface", 720),
    ]


def test_every_sample_opens(inspect):
    patterns = ("flir/*.jpg", "flir/*.seq", "lvm/*.lvm", "tclab/*.csv", "tclab/*.txt")
    found = [inspect(path) for pattern in patterns for path in sample("").glob(pattern)]
    assert len(found) == 9
    assert all(one["time"] and not one["warnings"] for one in found)


def test_mistakes(tmp_path, capsys):
    log = str(CASES / "radial-bamboo" / "log.csv")
    for words, message in [
        ([str(tmp_path / "no.csv")], "no such file"),
        ([log, "--set", "shet=a"], "'sheet'"),
    ]:
        assert main(["inspect", *words]) == 2
        assert message in capsys.readouterr().err


def test_assumptions_show_here_and_in_the_result(tmp_path, inspect, capsys):
    log = (CASES / "radial-bamboo" / "log.csv").read_text("utf-8").replace("inner (degC)", "inner")
    (tmp_path / "log.csv").write_bytes(("Prüfung\n" + log.rstrip()[:-5]).encode("cp1252"))
    case = (CASES / "radial-bamboo" / "case.toml").read_text("utf-8").replace("inner (degC)", "inner")
    (tmp_path / "case.toml").write_text(case, "utf-8")
    for name in ("log.csv", "case.toml"):
        found = inspect(tmp_path / name)
        assert all(word in " ".join(found["assumptions"]) for word in ("°C", "cp1252"))
        assert "line 722, the last row, is cut short" in found["warnings"][0]
    main(["analyze", str(tmp_path), "--json", "--out", str(tmp_path / "out")])
    warnings = " ".join(json.loads(capsys.readouterr().out)["warnings"])
    assert [word in warnings for word in ("taken as °C", "line 722", "cp1252")] == [True, True, False]


def test_a_spike_is_pointed_out(tmp_path, inspect):
    rows = "".join(f"{t},{20 + t / 10 + 5 * (t == 12):.1f}\n" for t in range(30))
    (tmp_path / "log.csv").write_text("time (s),wall (°C)\n" + rows, "utf-8")
    assert inspect(tmp_path / "log.csv")["columns"][1]["note"] == "stands apart at 12 s"


@pytest.mark.parametrize(
    ("file", "end", "step", "first"),
    [
        ("date-order-hobo/20024354_comma.csv", 43673, 900, 291.921),
        ("date-order-hobo/20024354_fahrenheit.csv", 43673, 900, 291.921),
        ("hobo-localised-pm/20024354_separated_CEST.csv", 43673, 900, 291.921),
        ("star-fahrenheit/MX2301_HOBOmobile.csv", 886500, 900, 285.5),
        ("toa5-column-names/TestLogger_Hourly_1.dat", 7200, 3600, 301.77),
        ("ni-tdms/raw1.tdms", 0.03998, 2e-5, -0.184027),
    ],
)
def test_real_files_of_loggers(inspect, file, end, step, first):
    found = inspect(sample(f"field/{file}"))
    column = next((column for column in found["columns"] if column["unit"] == "K"), found["columns"][0])
    assert [found["time"]["end"], found["time"]["step"], column["first"]] == pytest.approx(
        [end, step, first], rel=1e-5
    )
