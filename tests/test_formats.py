"""What users stored with a release opens in every later one. The files under formats/ must never change."""

import contextlib
import shutil
import sqlite3

import pytest
from quick_rig import write_rig

from support import ROOT
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.config.calibrations import load_calibration
from thermorig.daemon.config.plan import plan_run
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.records.opening import open_run
from thermorig.daemon.records.result_file import load_result
from thermorig.daemon.results.reports import write_report
from thermorig.daemon.results.run_result import analyze_run
from thermorig.daemon.scheduler.queue import Queue
from thermorig.daemon.system.failures import Fault

RUN = "20261220T015349Z-first"
QUEUE = "queues/bench-1.serve.simulated.sqlite"
CHECKSUM = "292a8ef57b457cd5fc1cb5f0b2f52f1fc3ec23f64aa0fc9e9c94dde4b1c77f3b"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests/formats/1", tmp_path / "1")


@pytest.mark.parametrize("name", [RUN, "export.h5"])
def test_a_run_of_version_1_opens_whole_and_gives_its_numbers(stored, name):
    with open_run(stored / name) as run:
        assert run.checksum() == CHECKSUM
        result = analyze_run(run)
    saved = load_result(stored / RUN)
    assert (result.outcome, result.verdict) == (saved.outcome, saved.verdict) == ("completed", "pass")
    for key in "k", "rho_cp":
        assert result.parameters[key].value == pytest.approx(saved.parameters[key].value, rel=1e-3)


def test_a_queue_of_version_1_goes_on(stored):
    with contextlib.closing(Queue(stored / QUEUE)) as queue:
        done, pending = queue.current()
        assert (done.status, done.runs, queue.next(), queue.flag("mounted")) == (
            "done",
            [RUN],
            pending,
            "first",
        )
    assert pending.campaign.policy.on_failure == "retry"
    assert plan_run(pending.settings, load_rig(write_rig(stored)), "", "").specimen == "second"


def test_a_campaign_and_a_calibration_of_version_1_open(stored):
    [campaign] = (stored / "campaigns").iterdir()
    assert RUN in write_report(campaign).read_text(encoding="utf-8")
    assert load_calibration(stored / "calibration.toml").known["radial"]["h"]["value"] == "24.989 W/m^2/K"


@pytest.mark.parametrize(("name", "opener"), [(f"{RUN}/recording.sqlite", open_run), (QUEUE, Queue)])
def test_a_file_from_a_later_release_is_refused(stored, name, opener):
    with contextlib.closing(sqlite3.connect(stored / name)) as db:
        db.execute("PRAGMA user_version = 999")
    with pytest.raises((InputError, Fault), match="newer thermorig"):
        opener(stored / name)
