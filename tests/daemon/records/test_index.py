import json
import os
import shutil
from datetime import UTC, datetime

import pytest

from support import ROOT
from thermorig.daemon.records.index import CACHE, RunIndex, Search

RUN = "20261220T015349Z-first"


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(ROOT / "tests/formats/1", tmp_path / "runs")


def copy(out, name, **changes):
    file = shutil.copytree(out / RUN, out / name) / "result.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))
    return file


def test_runs_and_exports_of_format_1_are_listed_by_their_own_dates(out):
    export, run = RunIndex(out).runs()
    assert (run.id, run.specimen, run.verdict, run.revision, run.digest) == (RUN, "first", "pass", 1, None)
    assert run.started == export.started == datetime(2026, 12, 20, 1, 53, 49, 997158, UTC)
    assert run.values["k"] == {"value": 0.15006606182423107, "std": 0.0006133083941233367, "unit": "W/m/K"}
    assert (run.limits["k"]["upper"], run.label("alpha").unit) == (0.2, "mm²/s")
    assert (export.id, export.specimen, export.outcome) == ("export.h5", "first", None)


@pytest.mark.parametrize("kept", [True, False], ids=["in memory", "from the cache"])
def test_it_follows_runs_that_are_copied_in_changed_and_deleted(out, kept):
    index = RunIndex(out)

    def verdicts():
        return {run.id: run.verdict for run in (index if kept else RunIndex(out)).runs()}

    before = verdicts()
    file = copy(out, "copied")
    assert verdicts() == before | {"copied": "pass"}
    stat, edited = file.stat(), file.with_name("edited")
    edited.write_text(file.read_text().replace('"pass"', '"fail"'))
    os.utime(edited, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    edited.replace(file)
    assert verdicts() == before | {"copied": "fail"}
    file.unlink()
    assert verdicts() == before | {"copied": None}
    shutil.rmtree(file.parent)
    assert verdicts() == before


@pytest.mark.parametrize("rubbish", ["", "thermorig index 1\n[1", 'thermorig index 1\n["a", "b", [1]]'])
def test_a_damaged_cache_is_made_anew(out, rubbish):
    expected = RunIndex(out).runs()
    assert RunIndex(out).runs() == expected
    (out / CACHE).write_text(rubbish)
    assert RunIndex(out).runs() == expected


def test_a_damaged_run_hides_no_other(out):
    copy(out, "no-result").write_text("[1]")
    copy(out, "ruined").with_name("recording.sqlite").write_text("rubbish")
    index = RunIndex(out)
    assert {run.id: run.outcome for run in index.runs()} == {
        RUN: "completed",
        "no-result": None,
        "export.h5": None,
    }
    assert index.unreadable == ["ruined"]


@pytest.mark.parametrize(
    ("search", "found"),
    [
        (Search(text="l-7"), ["b"]),
        (Search(specimen="TUBE"), ["b"]),
        (Search(fields={"lot": "L-7"}), ["b"]),
        (Search(fields={"customer": "L-7"}), []),
        (Search(method="defect"), ["b"]),
        (Search(verdict="pass"), [RUN]),
        (Search(verdict="none"), ["export.h5"]),
        (Search(since=datetime(2027, 1, 1, tzinfo=UTC)), ["b"]),
        (Search(until=datetime(2027, 1, 1, tzinfo=UTC)), ["export.h5", RUN]),
    ],
)
def test_a_search(out, search, found):
    about = {"specimen": "tube 2", "fields": {"lot": "L-7"}, "method": "defect", "verdict": "fail"}
    copy(out, "b", started="2027-01-01T00:00:00Z", **about)
    assert [run.id for run in RunIndex(out).runs(search)] == found
