import csv
import json
import subprocess
import sys
from datetime import datetime

import pytest

from support.reports import AWKWARD, result, store
from thermorig.daemon.commands.cli import main


@pytest.fixture
def listed(tmp_path, capsys):
    for day, (name, k, lot) in enumerate(
        [("good", 0.15, "A7"), ("bad", 0.1, "A8"), (AWKWARD[2], 0.15, "=1+1")], 1
    ):
        started = datetime(2030, 1, day, 23, 30).astimezone()
        store(tmp_path / f"run{9 - day}", result(name, k, fields={"lot": lot}, started=started))

    def call(*words):
        assert main(["list", str(tmp_path), *words]) == 0
        return capsys.readouterr().out

    return call


@pytest.mark.parametrize(
    ("words", "runs"),
    [
        ([], "876"),
        (["--specimen", "GOO"], "8"),
        (["--field", "Lot=a", "--verdict", "pass"], "8"),
        (["--since", "2030-01-02", "--until", "2030-01-02"], "7"),
        (["--until", "2030-01-02 23:00"], "8"),
        (["--method", "defect"], ""),
        (["--last", "2"], "76"),
    ],
)
def test_runs_are_found_and_come_in_order_of_their_own_dates(listed, words, runs):
    assert "".join(run["run"][-1] for run in json.loads(listed(*words, "--json"))["runs"]) == runs
    assert "".join(line[-1] for line in listed(*words, "--paths").splitlines()) == runs


def test_the_table_is_for_people_and_the_csv_is_si_and_inert(listed):
    _, good, _, awkward, caption = listed().splitlines()
    assert (
        " ".join(good.split())
        == "run8 2030-01-01 23:30 good A7 radial pass thermal conductivity 0.1500 ± 0.0039 W/(m·K)"
    )
    assert awkward.isprintable() and "95 %" in caption
    rows = list(csv.DictReader(listed("--csv").splitlines()))
    assert [rows[1][key] for key in ("verdict", "k (W/m/K)", "k.std (W/m/K)")] == ["fail", "0.1", "0.002"]
    assert rows[2]["lot"] == "'=1+1" and rows[2]["specimen"].startswith("'@bell\\x07")


@pytest.mark.parametrize(
    "words", [["--since", "Monday"], ["--field", "colour=red"], ["--last", "0"], ["--until", "9999-12-31"]]
)
def test_a_bad_search_gets_one_line(capsys, words):
    with pytest.raises(SystemExit, match="2"):
        main(["list", *words])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_it_imports_nothing_slow():
    script = (
        "import sys, thermorig.daemon.commands.list; print({'numpy', 'pydantic', 'rich'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
