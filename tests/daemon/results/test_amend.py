"""Amendments and trials, on a copy of what the first release stored."""

import csv
import itertools
import json
import os
import shutil
import subprocess
import sys

import pytest
from filelock import FileLock

from support import ROOT
from support.reports import Page
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.commands.cli import main
from thermorig.daemon.records.index import RunIndex
from thermorig.daemon.records.result_file import load_result
from thermorig.daemon.records.verification import verify_run
from thermorig.daemon.results.amending import amend
from thermorig.daemon.results.corrections import changes_to, with_changes

RUN = "20261220T015349Z-first"
WHY = ["--reason", "the wall was <b>remeasured</b>", "--by", "the inspector"]
THICKER = ["--set", "specimen.wall_thickness=3 mm"]


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(ROOT / "tests/formats/1", tmp_path / "runs") / RUN


@pytest.fixture(scope="module")
def amended_once(tmp_path_factory):
    folder = shutil.copytree(ROOT / "tests/formats/1", tmp_path_factory.mktemp("amended") / "runs") / RUN
    assert main(["amend", str(folder), *THICKER, "--set", "lot=1.10", *WHY]) == 1
    return folder


@pytest.fixture
def amended(amended_once, tmp_path):
    return shutil.copytree(amended_once.parent, tmp_path / "copy") / RUN


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if not file.name.startswith(".")}


def test_an_amendment_is_a_new_revision_and_the_rest_stays(amended, run):
    new, old, files = load_result(amended), load_result(run), contents(amended)
    assert (files["recording.sqlite"], files["result.1.json"]) == tuple(
        map(contents(run).get, ["recording.sqlite", "result.json"])
    )
    # At steady state k is in proportion to ln(outer / inner diameter): ln(20/14) / ln(20/16) = 1.598.
    assert new.parameters["k"].value / old.parameters["k"].value == pytest.approx(1.598, rel=0.01)
    assert (old.verdict, new.verdict, new.revision, new.fields) == ("pass", "fail", 2, {"lot": "1.10"})
    assert new.inputs["fit"]["assume_ideal"] and new.inputs["specimen"]["wall_thickness"] == "0.003 m"
    assert verify_run(amended).state == "intact" and "fit.2.png" in new.seal.parts
    listed = next(listed for listed in RunIndex(amended.parent).runs() if listed.id == RUN)
    assert (listed.verdict, listed.revision, listed.digest) == ("fail", 2, new.seal.digest)


def test_both_reports_and_the_summary_show_it(amended):
    (night,) = amended.parent.glob("campaigns/*")
    when = f"{load_result(amended).amendments[0].time:%Y-%m-%d %H:%M:%S}"
    for page in Page(amended / "report.html"), Page(night / "report.html"):
        assert all(words in page.text for words in ("wall_thickness from 2 mm to 3 mm", WHY[1], WHY[3], when))
    assert ["Wall thickness", "wall_thickness", "3 mm", "", "amended"] in Page(amended / "report.html").rows[
        "Inputs"
    ]
    assert "unsealed until" in Page(amended / "report.html").text
    assert page.rows["Verdicts radial"][1][:3] == ["first", "fail", "no. 1 amended"]
    row = next(csv.DictReader((night / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert (row["verdict"], row["lot"], row["revision"], row["digest"]) == (
        "fail",
        "1.10",
        "2",
        load_result(amended).seal.digest,
    )


def test_amendments_build_on_each_other_and_the_seal_covers_them_all(amended, capsys):
    second = load_result(amended)
    third = amend(
        amended, {"accept.k": ["0.2 W/m/K", "0.3 W/m/K"], "specimen.id": "renamed"}, "wrong grade", "QA"
    )
    assert (third.verdict, third.specimen, third.parameters) == ("pass", "renamed", second.parameters)
    assert [(a.revision, a.earlier_verdict) for a in third.amendments] == [(2, "pass"), (3, "fail")]
    assert main(["verify", str(amended), "--digest", second.seal.digest]) == 1
    assert "that of revision 2, which has been amended" in capsys.readouterr().out
    for name, old, new in (
        ("result.1.json", '"pass"', '"fail"'),
        ("result.json", "wrong grade", "typing slip"),
    ):
        (amended / name).write_text((amended / name).read_text("utf-8").replace(old, new), "utf-8")
    (amended / "fit.2.png").unlink()
    assert verify_run(amended).changes == [
        "fit.2.png cannot be read",
        "result.json has changed",
        "result.1.json has changed",
    ]
    with pytest.raises(InputError, match="it has been altered"):
        amend(amended, {"specimen.lot": "2"}, "to cover up", "QA")


def test_an_amendment_that_stops_at_any_rename_leaves_the_earlier_revision_whole(amended, monkeypatch):
    before, replace = contents(amended), os.replace
    monkeypatch.setattr(
        "thermorig.analysis.pipeline.save_figure", lambda figure, path: path.write_bytes(b"new")
    )
    for allowed in itertools.count():
        left = iter(range(allowed))
        monkeypatch.setattr(
            os,
            "replace",
            lambda *paths, left=left: sys.exit() if next(left, None) is None else replace(*paths),
        )
        try:
            amend(amended, {"specimen.lot": "2"}, "a slip", "QA")
            break
        except SystemExit:
            assert before.items() <= contents(amended).items() and verify_run(amended).state == "intact"
    assert allowed >= 3 and load_result(amended).revision == 3 and verify_run(amended).state == "intact"


@pytest.mark.slow
def test_an_amendment_that_is_killed_at_its_last_step_can_be_made_again(amended):
    before = contents(amended)
    script = (
        "import os, sys; from thermorig.daemon.commands.cli import main; replace = os.replace\n"
        "os.replace = lambda a, b: os.kill(os.getpid(), 9) if 'result.json' in str(b) else replace(a, b)\n"
        "main(sys.argv[1:])"
    )
    killed = subprocess.run(
        [sys.executable, "-c", script, "amend", amended, "--set", "lot=2", *WHY], check=False
    )
    assert killed.returncode not in (0, 1) and (amended / "result.2.json").exists()
    assert before.items() <= contents(amended).items() and verify_run(amended).state == "intact"
    assert amend(amended, {"specimen.lot": "3"}, "again", "QA").revision == 3
    assert verify_run(amended).state == "intact"


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("specimen.wall_thikness=3 mm", "did you mean 'wall_thickness'"),
        ("wall_thickness=11 mm", "specimen.wall_thickness"),
        ("wall_thickness=2 mm", "would change nothing"),
        ("wall_thickness=", "this key is missing"),
        ("heat.setpoint=70 degC", "what the rig did cannot be changed"),
        ("accept.k.max=1", "k is not a table"),
        ("known.k.std=1 %", "has no value yet"),
        ("id=", "this key is missing"),
        ("thickness", "as KEY=VALUE"),
    ],
)
def test_a_bad_amendment_gets_one_line_and_changes_nothing(run, capsys, setting, said):
    before = contents(run)
    assert main(["amend", str(run), "--set", setting, *WHY]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line and contents(run) == before


def test_two_amendments_cannot_overlap(run):
    with FileLock(run / ".amending.lock"), pytest.raises(InputError, match="being amended already"):
        amend(run, {"specimen.lot": "2"}, "a slip", "QA")


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ({"known.h": "9"}, {"known": {"h": {"value": "9", "std": "5 %"}}}),
        ({"known.h.std": None}, {"known": {"h": "8"}}),
        ({"known.h": None}, {"known": {}}),
        ({"fit.x": 2, "fit.x.std": 1}, {"fit": {"x": {"value": 2, "std": 1}}}),
        ({"accept.defects.depth.min": 2}, {"accept": {"defects.depth": {"min": 2}}}),
    ],
)
def test_what_a_dotted_key_changes(wanted, expected):
    table = {"known": {"h": {"value": "8", "std": "5 %"}}, "accept": {"defects.depth": {"min": 1}}}
    assert with_changes(table, changes_to(table, wanted, {})) == table | expected


def test_a_trial_changes_nothing_and_cannot_be_signed(run, amended, tmp_path):
    before = contents(run)
    assert main(["analyze", str(run), *THICKER, "--out", str(tmp_path / "trial")]) == 1
    assert main(["analyze", str(run), *THICKER, "--out", str(run)]) == 2
    assert contents(run) == before
    assert load_result(tmp_path / "trial").parameters == load_result(amended).parameters
    assert main(["report", str(tmp_path / "trial")]) == 0
    text = Page(tmp_path / "trial" / "report.html").text
    assert all(
        words in text
        for words in ("A TRIAL", "from 2 mm to 3 mm", RUN, "Tested 2026-12-20", "Outer diameter 20 mm")
    )
    assert "Signature" not in text


@pytest.mark.slow
def test_exports_carry_the_amendment_and_an_exported_case_is_no_record(amended, tmp_path):
    assert main(["export", str(amended), "--out", str(tmp_path / "run.h5")]) == 0
    assert main(["export", str(amended), "--format", "csv", "--out", str(tmp_path / "csv")]) == 0
    for source in amended, tmp_path / "run.h5", tmp_path / "csv":
        assert main(["analyze", str(source), "--out", str(tmp_path / "again")]) == 1
        assert load_result(tmp_path / "again").parameters == load_result(amended).parameters
    main(["report", str(tmp_path / "again")])
    text = Page(tmp_path / "again" / "report.html").text
    assert f"exported from {RUN}" in text and "wall thickness 3 mm" in text and "Signature" not in text


def test_an_export_of_format_1_is_amended_as_a_run_beside_it(run, amended, capsys):
    export = run.with_name("export.h5")
    before = export.read_bytes()
    assert main(["amend", str(export), *THICKER, *WHY, "--json"]) == 1
    found = load_result(run.with_name("export"))
    assert json.loads(capsys.readouterr().out)["seal"]["digest"] == found.seal.digest
    assert found.parameters == load_result(amended).parameters and export.read_bytes() == before
    assert any("restored from the export export.h5" in warning for warning in found.warnings)


@pytest.mark.slow
def test_analysing_into_the_runs_own_folder_never_writes_over_a_result(run):
    (run / "result.json").write_text("{")
    for revision in 1, 2:
        assert main(["analyze", str(run), "--out", str(run)]) == 0
        assert load_result(run).revision == revision and verify_run(run).state == "intact"
    assert "its seal dates from then" in load_result(run, "result.1.json").warnings[-1]


def test_a_report_states_the_priors_of_a_fit_that_allows_for_imperfections(run, tmp_path):
    lag = ["--set", "known.inner_lag.std=0.1 s"]
    main(
        [
            "analyze",
            str(run),
            "--set",
            "fit.assume_ideal=false",
            "--set",
            "known.surface_gain=",
            *lag,
            "--out",
            str(tmp_path / "trial"),
        ]
    )
    main(["report", str(tmp_path / "trial")])
    assumed, rows = (
        load_result(tmp_path / "trial").assumed,
        Page(tmp_path / "trial" / "report.html").rows["Inputs"],
    )
    assert not {"known.h", "known.inner_lag"} & assumed.keys() and assumed["known.surface_gain"].value == 1
    assert [row[1] for row in rows[rows.index(["Assumed by the method"]) + 1 :]] == list(assumed)
    assert ["Inner lag", "inner_lag", "0.5 s", "0.1 s", "tried"] in rows
