"""`partition` and `emissivity` from `init` to their results, over the wire."""

import json

import pytest
import tomli_w

from support.daemon import run_words, thermorig
from support.plates import changed
from thermorig.analysis.readers import read_toml


def simulated(folder, method, **changes):
    assert thermorig(folder, "init", method, ".")[0] == 0
    campaign, rig = (read_toml(folder / name) for name in ("campaign.toml", "rig.toml"))
    campaign["runs"] = [changed(campaign["runs"][0], **changes)]
    del campaign["runs"][0]["accept"]
    rig["known"][method].pop("orientation", None)  # their h is far above still air's
    rig["mqtt"] = {"listen": "127.0.0.1:0"}
    for name, table in (("campaign.toml", campaign), ("rig.toml", rig)):
        (folder / name).write_text(tomli_w.dumps(table), encoding="utf-8")
    status, out, errors = thermorig(folder, *run_words("--simulate", "--speed", "max", "--out", "runs"))
    assert status == 0, errors
    [result] = json.loads(out)["runs"]
    return {name: estimate["value"] for name, estimate in result["parameters"].items()}, result


@pytest.mark.slow
def test_thin_ideal_plates_with_a_shutter_pause(tmp_path):
    truth = {"c": 0.3, "d": 0.2, "b": 0.008, "h": 30.0, "rho_cp": 1.5e6}
    pause = {"kind": "shutter_pause", "phase": "acquire", "at": "20 s", "duration": "30 s"}
    values, result = simulated(
        tmp_path,
        "partition",
        specimen={"thickness": "1 mm"},
        simulate=truth | {"imperfect": False, "faults": [pause]},
    )
    assert values == pytest.approx(truth, rel=0.02)
    assert "camera.gain" in result["fit"]["correlations"]
    assert "front" in result["figures"]


@pytest.mark.slow
def test_a_thin_imperfect_block_with_a_chamber_alarm(tmp_path):
    truth = {"emissivity": 0.7, "k": 0.12, "h": 30.0, "specific_heat": 1300.0}
    _, result = simulated(
        tmp_path,
        "emissivity",
        specimen={"thickness": "8 mm"},
        known={"thermocouples": {"tc1": "2 mm", "tc2": "5 mm"}},
        equilibrate={"window": "200 s", "max_slope": "0.5 K/h"},
        simulate=truth | {"faults": [{"kind": "chamber_alarm", "phase": "equilibrate", "duration": "30 s"}]},
    )
    assert result["fit"]["valid"]
    for name, true in (truth | {"emissivity_contact": 0.7}).items():
        found = result["parameters"][name]
        assert abs(found["value"] - true) < 3 * found["std"] < 0.3 * true
    assert any("chamber: alarm" in warning for warning in result["warnings"])
