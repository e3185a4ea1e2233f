import json

import pytest

from support import CASES
from thermorig.daemon.commands.cli import main


def test_the_contrasts_of_the_reference_brick(capsys, tmp_path):
    study = ["--depths", "7.5mm", "12mm", "14mm", "--temperatures", "423K", "523K", "--duration", "400s"]
    case = str(CASES / "defect-brick/case.toml")
    assert main(["detectability", case, *study, "--json", "--out", str(tmp_path)]) == 0
    contrasts = [row["contrast"] for row in json.loads(capsys.readouterr().out)["contrasts"]]
    assert contrasts[1::2] == pytest.approx([2.3, 0.95, 0.63], rel=0.1)
    assert all(cool < 0.6 * hot for cool, hot in zip(contrasts[::2], contrasts[1::2], strict=True))
    assert (tmp_path / "detectability.png").stat().st_size > 10_000


def test_without_a_file_it_tabulates_the_templates_brick(capsys):
    assert main(["detectability", "--temperatures", "200 degC"]) == 0
    _, heading, *rows = capsys.readouterr().out.splitlines()
    assert "from 200.0 °C" in heading
    assert len(rows) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--depths", "5"], "5 is read as metres"),
        (["--depths", "1m"], "--depths"),
        (["--temperatures", "250"], "must name its unit"),
        (["--temperatures", "250K"], "above the ambient"),
        ([str(CASES / "radial-bamboo/case.toml")], 'method = "defect"'),
    ],
)
def test_bad_input_is_refused(arguments, message, capsys):
    assert main(["detectability", *arguments]) == 2
    assert message in capsys.readouterr().err
