"""`interface` from `init` to its result over the wire, and `views`."""

import json

import numpy as np
import pytest
import tomli_w

from support import CASES
from support.daemon import run_words, thermorig
from thermorig.analysis.readers import read_toml
from thermorig.daemon.commands.cli import main

STEEL = CASES / "interface-steel"


@pytest.mark.slow
def test_a_lamp_on_a_supply_that_goes_off_early(tmp_path):
    assert main(["init", "interface", str(tmp_path)]) == 0
    campaign, rig = (read_toml(tmp_path / name) for name in ("campaign.toml", "rig.toml"))
    [run] = campaign["runs"]
    run["acquire"]["afterwards"] = "10 s"
    del rig["instruments"]["relays"]
    rig["instruments"]["supply"] = {"driver": "qpx1200", "address": "TCPIP::127.0.0.1::9221::SOCKET"}
    rig["heater"] = {"source": "supply", "sensor": "surface.max", "resistance": "2.5 ohm"}
    rig["safety"]["max_temperature"] = "60 degC"
    rig["known"]["interface"]["flux"] = "50 kW/m^2"
    rig["mqtt"] = {"listen": "127.0.0.1:0"}
    for name, table in (("campaign.toml", campaign), ("rig.toml", rig)):
        (tmp_path / name).write_text(tomli_w.dumps(table), encoding="utf-8")

    status, out, errors = thermorig(tmp_path, *run_words("--simulate", "--speed", "max", "--out", "runs"))
    assert status == 0, errors
    [result] = json.loads(out)["runs"]
    assert 20 < result["timing"]["heating_time"] < 30
    mean = result["parameters"]["mean_conductance"]
    assert abs(mean["value"] - 2443) < 2 * mean["std"] < 0.1 * 2443
    assert [flaw["x"]["value"] for flaw in result["flaws"]] == pytest.approx([0.03, 0.07], abs=1e-3)
    assert np.load(result["maps"]["conductance"]).shape == (96, 96)

    assert main(["views", str(tmp_path / "runs" / result["run"]), "--out", str(tmp_path)]) == 0
    with np.load(tmp_path / "views.npz") as views:
        # The uneven lamp draws the warmest spot off the flaw's middle, but not out of the flaw.
        assert np.unravel_index(views["contrast"].argmax(), (96, 96)) == pytest.approx((33, 28), abs=10)


def test_views_of_a_bare_file(tmp_path, capsys):
    words = ["views", str(STEEL / "frames.npz"), "--set", "frame_unit=cK", "--out", str(tmp_path), "--json"]
    assert main(words) == 0
    with np.load(json.loads(capsys.readouterr().out)["arrays"]) as views:
        assert views["components"].shape == (3, 48, 48)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([STEEL / "case.toml", "--set", "frame_unit=K"], "remove this option"),
        ([CASES / "radial-bamboo" / "case.toml"], "holds no frames"),
    ],
)
def test_views_refuses_what_it_cannot_draw(words, message, capsys):
    assert main(["views", *map(str, words)]) == 2
    assert message in capsys.readouterr().err
