import re
import tomllib

import pytest

from support.daemon import thermorig
from thermorig.daemon.commands.cli import main
from thermorig.daemon.commands.init import write_templates
from thermorig.daemon.config.safety import HeaterModel
from thermorig.protocols.pid import Gains

TUNE = ["tune", "campaign.toml", "--rig", "rig.toml", "--simulate", "--speed", "max"]


def test_a_step_that_would_overheat_ends_early_and_still_gives_the_gains(tmp_path):
    _, campaign = write_templates("heater", tmp_path)
    text = campaign.read_text("utf-8").replace('"8 K/W"', '"20 K/W"').replace('"200 s"', '"100 s"')
    campaign.write_text(text.replace("imperfect = true", "imperfect = false"), "utf-8")
    status, out, _ = thermorig(tmp_path, *TUNE, "--power", "7 W")
    assert status == 0, out
    assert float(re.search(r"gain +([\d.]+)", out)[1]) == pytest.approx(20, rel=0.03)
    gains = Gains(**tomllib.loads(re.search("pid = .*", out)[0])["pid"])
    assert gains.ti == pytest.approx(100, rel=0.03)
    model = HeaterModel(**tomllib.loads(re.search("model = .*", out)[0])["model"])
    assert (model.gain, model.time_constant) == pytest.approx((20, 100), rel=0.03)
    assert 4 < model.dead_time < 12
    assert 0.2 < gains.kp < 100 / (20 * 3 * 5)


@pytest.mark.parametrize(
    ("method", "power", "message"),
    [
        ("heater", "11 W", "--power: 11 W is above the rig's limit"),
        ("heater", "5 V", "--power: the unit 'V' does not convert"),
        ("defect", "5 W", "heats by a supply"),
    ],
)
def test_a_step_that_the_rig_cannot_make_is_refused(tmp_path, monkeypatch, capsys, method, power, message):
    write_templates(method, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main([*TUNE, "--power", power]) == 2
    assert message in capsys.readouterr().err
