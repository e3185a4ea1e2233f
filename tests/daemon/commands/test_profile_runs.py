import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from support.daemon import run_words, thermorig
from thermorig.daemon.commands.cli import main
from thermorig.daemon.commands.init import write_templates
from thermorig.daemon.records.recording import Recording

CHECK = ["check", "campaign.toml", "--rig", "rig.toml", "--simulate", "--json"]
RELAYS = {"driver": "modbus-relay", "address": "tcp://127.0.0.1:5021", "outputs": {"heat": 0, "fan": 1}}
FURNACE = {"driver": "eurotherm", "address": "socket://127.0.0.1:5020", "channel": "oven"}
CYCLES = [{"repeat": 2, "steps": [{"ramp_to": "45 degC", "rate": "6 K/min"}, {"hold": 60}, {"off": 120}]}]


def write(folder, source, method="profile", **run):
    rig, campaign = (tomllib.loads(path.read_text("utf-8")) for path in write_templates(method, folder))
    rig["mqtt"] = {"listen": "127.0.0.1:0"}
    if source == "none":
        del rig["heater"], rig["safety"]["max_power"], rig["instruments"]["supply"]
    elif source != "supply":
        rig["instruments"] = {"scanner": rig["instruments"]["scanner"], "relays": RELAYS, "furnace": FURNACE}
        relay = {"source": "relays", "output": "heat", "sensor": "block"}
        rig["heater"] = {
            "power": "10 W",
            **(relay if source == "relay" else {"source": source, "sensor": "oven"}),
        }
        run["accept"] = {}
    campaign["runs"][0] |= run
    for name, table in ("rig.toml", rig), ("campaign.toml", campaign):
        (folder / name).write_text(tomli_w.dumps(table), "utf-8")


def run(folder, status=0):
    found, out, errors = thermorig(folder, *run_words("--simulate", "--speed", "max"))
    assert found == status, errors
    result = json.loads(out)["runs"][0]
    return result, folder / "runs" / result["run"]


@pytest.mark.slow
def test_the_template_follows_its_ramp_and_hold_and_shows_the_void(tmp_path):
    write(tmp_path, "supply")
    result, folder = run(tmp_path)
    with Recording(folder) as stored:
        setpoint = stored.series("heater.setpoint")
        error = np.abs(stored.series("block").at(setpoint.time) - setpoint.values)
    held = setpoint.values == setpoint.values.max()
    assert error[~held].max() < 1 and error[held].max() < 0.3 and held.sum() >= 600
    assert result["verdict"] == "pass" and result["warnings"] == []
    assert result["timing"]["heating_time"] == pytest.approx(len(held) + 3 * 120 + 360, abs=3)
    report = (folder / "report.html").read_text("utf-8")
    assert "with breaks" in report and "Ramp to 60 °C" in report
    phase, omega = np.load(result["maps"]["phase"]), 2 * np.pi / 40
    assert phase[19, 30] - phase[40, 10] == pytest.approx(
        np.arctan(6 * omega) - np.arctan(10 * omega), abs=0.04
    )
    assert main(["views", str(folder), "--lock-in", "0.025 Hz", "--out", str(tmp_path)]) == 0
    with np.load(tmp_path / "views.npz") as arrays:
        assert np.array_equal(arrays["lock_in_phase"], phase)
    assert main(["views", str(folder), "--lock-in", "0.1 Hz"]) == 2
    again = json.loads(thermorig(tmp_path, "analyze", str(folder), "--json")[1])
    assert again["parameters"] == result["parameters"]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "sensor"), [("relay", "block"), ("furnace", "oven")])
def test_a_relay_and_a_furnace_cycle(tmp_path, source, sensor):
    write(tmp_path, source, steps=[{"relays": {"fan": True}}, *CYCLES])
    result, folder = run(tmp_path)
    assert result["parameters"][f"{sensor}.peak"]["value"] == pytest.approx(46, abs=2)
    with Recording(folder) as stored:
        assert "closed.fan" in stored.marks


@pytest.mark.slow
def test_a_sensor_that_comes_off_in_a_cycle_trips(tmp_path):
    fault = {"kind": "detached_thermocouple", "channel": "block", "at": "700 s"}
    write(tmp_path, "supply", steps=CYCLES, simulate={"faults": [fault]})
    result, _ = run(tmp_path, status=3)
    assert result["cause"].startswith("no_warming") and result["verdict"] == "inconclusive"


@pytest.mark.slow
def test_a_rig_with_no_heater_records(tmp_path):
    write(tmp_path, "none", steps=[{"hold": "1 min"}])
    result, _ = run(tmp_path)
    assert result["verdict"] == "pass" and result["warnings"] == []
    assert result["parameters"]["block.final"]["value"] == pytest.approx(22, abs=1)


def test_check_draws_the_plan(tmp_path, monkeypatch, capsys):
    write(tmp_path, "supply")
    monkeypatch.chdir(tmp_path)
    assert main(CHECK) == 0
    (plot,) = json.loads(capsys.readouterr().out)["plots"]
    assert Path(plot).stat().st_size > 10_000


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        ("none", {"method": "heater"}, "heater needs a heater; add [heater]"),
        ("none", {}, "steps[1]: the rig has no heater"),
        ("supply", {"accept": {"blok.peak": {"max": "70 degC"}}}, "did you mean 'block.peak'"),
    ],
)
def test_check_refuses(tmp_path, monkeypatch, capsys, source, keys, words):
    write(tmp_path, source, **keys)
    monkeypatch.chdir(tmp_path)
    assert main(CHECK) == 2
    assert words in "".join(capsys.readouterr())
