"""Each part of a run is edited in turn, and `verify` names it."""

import json
import shutil
import sqlite3
import struct
from contextlib import closing
from hashlib import sha256

import pytest

from support import ROOT
from support.reports import Page, campaign, item, result, store
from thermorig.daemon.commands.cli import main
from thermorig.daemon.records import frame_codec, recording
from thermorig.daemon.records.result_file import load_result
from thermorig.daemon.records.seal import seal_run


@pytest.fixture
def run(tmp_path):
    found = result(k=0.1, simulated=True, figures={"fit": "C:\\lab\\fit.png"}, maps={"h": "/lab/h.npy"})
    folder = store(tmp_path / "run", found, ticks=9, frames=3, events=[(1, "trip", "hot", "")], sealed=True)
    for name in "fit.png", "h.npy":
        (folder / name).write_bytes(b"picture")
    seal_run(folder, load_result(folder))
    return folder


@pytest.fixture
def verify(capsys):
    def call(*words):
        capsys.readouterr()
        status = main(["verify", *map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return call


def sql(statement):
    def edit(folder):
        with closing(sqlite3.connect(folder / "recording.sqlite", isolation_level=None)) as db:
            db.execute(statement)

    return edit


def in_result(change):
    def edit(folder):
        document = json.loads((folder / "result.json").read_text())
        change(document)
        (folder / "result.json").write_text(json.dumps(document))

    return edit


READINGS, FRAMES = (f"the {part} in recording.sqlite have changed" for part in ("readings", "frames"))
SETTINGS, EVENTS = (f"the {part} in recording.sqlite have changed" for part in ("settings", "events"))
EDITS = {
    "a value": (sql("UPDATE samples SET value = value + 1e-9 WHERE time = 4"), READINGS),
    "a time": (sql("UPDATE samples SET time = 4.5 WHERE time = 4"), READINGS),
    "a quality": (sql("UPDATE samples SET quality = 'jump' WHERE time = 4"), READINGS),
    "a reading's channel": (sql("UPDATE samples SET channel = 2 WHERE time = 4"), READINGS),
    "a lost reading": (sql("DELETE FROM samples WHERE time = 8"), READINGS),
    "pixels": (sql("UPDATE frames SET data = (SELECT data FROM frames WHERE id = 1)"), FRAMES),
    "a frame's time": (sql("UPDATE frames SET time = 9 WHERE id = 3"), FRAMES),
    "a lost frame": (sql("DELETE FROM frames WHERE id = 2"), FRAMES),
    "the header": (sql("UPDATE meta SET value = replace(value, 'tube', 'pipe')"), SETTINGS),
    "a channel's name": (sql("UPDATE channels SET name = 'outer' WHERE name = 'inner'"), SETTINGS),
    "the ending": (
        sql("DELETE FROM meta WHERE key = 'ending'"),
        "the ending in recording.sqlite has changed",
    ),
    "a lost trip": (sql("DELETE FROM events"), EVENTS),
    "a new event": (sql("INSERT INTO events VALUES (2, '', 'command', 'confirm', 'by nobody')"), EVENTS),
    "a lost table": (sql("DROP TABLE events"), "the events in recording.sqlite cannot be read"),
    "the verdict": (in_result(lambda r: r.update(verdict="pass")), "result.json has changed"),
    "the name": (in_result(lambda r: r.update(specimen="other")), "result.json has changed"),
    "the mark": (in_result(lambda r: r.pop("simulated")), "result.json has changed"),
    "the digest": (in_result(lambda r: r["seal"].update(digest="0" * 64)), "the seal itself has changed"),
    "a part of the seal": (
        in_result(lambda r: r["seal"]["parts"].pop("h.npy")),
        "the seal itself has changed",
    ),
    "the whole seal": (in_result(lambda r: r.pop("seal")), "result.json has no seal"),
    "a lost result": (lambda run: (run / "result.json").unlink(), "result.json is missing"),
    "a broken result": (lambda run: (run / "result.json").write_text("{"), "result.json cannot be read"),
    "a plot": (lambda run: (run / "fit.png").write_bytes(b"nicer"), "fit.png has changed"),
    "a lost map": (lambda run: (run / "h.npy").unlink(), "h.npy cannot be read"),
}


@pytest.mark.parametrize(("edit", "said"), EDITS.values(), ids=EDITS)
def test_each_edit_is_named_and_no_report_calls_the_run_sound(run, verify, edit, said):
    assert verify(run)[1]["state"] == "intact"
    edit(run)
    status, found = verify(run)
    assert (status, found["state"], found["changes"]) == (1, "altered", [said])
    if (status := main(["report", str(run)])) != 2:
        text = Page(run / "report.html").text
        assert status == 1 and "ALTERED" in text and said in text and "SIMULATED" in text
        assert not [words for words in ("conform?", "0.1000", "Signature") if words in text]


def test_a_run_verifies_wherever_it_lies_and_without_decoding_a_frame(run, tmp_path, verify, monkeypatch):
    digest = load_result(run).seal.digest
    moved = shutil.copytree(run, tmp_path / "archive" / "renamed")
    shutil.rmtree(run)
    sql("VACUUM")(moved)
    in_result(lambda document: None)(moved)
    for module in frame_codec, recording:
        monkeypatch.setattr(module, "decode_frame", None)
    assert verify(moved, "--digest", digest[:12].upper()) == (
        0,
        {"state": "intact", "digest": digest, "changes": []},
    )


def test_the_digest_can_be_computed_from_the_manual_alone(run):
    def text(document):
        return json.dumps(document, sort_keys=True, separators=(",", ":")).encode()

    document = json.loads((run / "result.json").read_text())
    with closing(sqlite3.connect(run / "recording.sqlite")) as db:
        rows = db.execute
        pieces = {
            "settings": map(
                text, [*rows("SELECT * FROM meta WHERE key = 'header'"), *rows("SELECT * FROM channels")]
            ),
            "ending": map(text, rows("SELECT * FROM meta WHERE key = 'ending'")),
            "events": map(text, rows("SELECT * FROM events")),
            "readings": [
                struct.pack("<qdd12s", *row, word.encode()) for *row, word in rows("SELECT * FROM samples")
            ],
            "frames": [text([*row, len(data)]) + data for _, *row, data in rows("SELECT * FROM frames")],
            "result": [text({key: value for key, value in document.items() if key != "seal"})],
            **{name: [b"picture"] for name in ("fit.png", "h.npy")},
        }
        parts = {name: sha256(b"".join(own)).hexdigest() for name, own in pieces.items()}
    assert sha256(text({"format": 1, "parts": parts})).hexdigest() == document["seal"]["digest"]


def test_only_the_digest_on_paper_shows_up_a_run_that_was_sealed_anew(run, verify):
    assert main(["report", str(run)]) == 0
    found = load_result(run)
    assert found.seal.digest in Page(run / "report.html").text
    seal_run(run, found.model_copy(update={"verdict": "pass"}))
    assert verify(run)[0] == 0
    assert verify(run, "--digest", found.seal.digest)[1]["changes"] == ["the digest is not the one given"]


@pytest.mark.parametrize("name", ["20261220T015349Z-first", "campaigns/20261220T015349Z-quick", "export.h5"])
def test_what_is_from_before_seals_is_unsealed_and_matches_no_digest(verify, name):
    status, found = verify(ROOT / "tests/formats/1" / name)
    assert (status, found["state"], found["changes"]) == (0, "unsealed", [])
    assert verify(ROOT / "tests/formats/1" / name, "--digest", "0" * 12)[0] == 1


def test_a_run_that_is_under_way_is_unsealed(tmp_path, verify):
    assert verify(store(tmp_path / "run", result(), ended=False, sealed=True))[1]["state"] == "unsealed"


def reseal(run):
    seal_run(run, load_result(run).model_copy(update={"verdict": "pass"}))


def rename(run):
    (manifest,) = run.parent.glob("campaigns/*/campaign.json")
    manifest.write_text(manifest.read_text().replace('"bad"', '"another"'))


def strike_out(run):
    (manifest,) = run.parent.glob("campaigns/*/campaign.json")
    document = json.loads(manifest.read_text())
    manifest.write_text(json.dumps(document | {"items": document["items"][:1]}))


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (EDITS["the verdict"][0], "result.json has changed"),
        (reseal, "its digest is not the one in summary.csv"),
        (rename, "campaign.json lists it under another specimen"),
        (shutil.rmtree, "its folder is missing"),
        (strike_out, "summary.csv lists it, but the campaign does not"),
    ],
)
def test_a_campaign_names_the_run_that_has_changed(tmp_path, verify, edit, said):
    night = campaign(tmp_path, item(result("good"), sealed=True), item(result("bad", 0.1), sealed=True))
    assert main(["report", str(night)]) == 0
    digest = verify(night)[1]["digest"]
    assert digest in Page(night / "report.html").text and verify(night, "--digest", digest)[0] == 0
    edit(tmp_path / "run 2#1")
    status, found = verify(night)
    assert (status, [run["changes"] for run in found["runs"]]) == (1, [[], [said]])
    assert found["digest"] != digest


def test_a_campaigns_report_withholds_an_altered_run(tmp_path):
    night = campaign(tmp_path, item(result("good"), sealed=True), item(result("bad", 0.1), sealed=True))
    main(["report", str(night)])
    EDITS["the verdict"][0](tmp_path / "run 2#1")
    assert main(["report", str(night)]) == 1
    page = Page(night / "report.html")
    assert (
        page.rows["Verdicts radial"][2][:4] == ["bad", "altered", "no. 2", "–"]
        and "Signature" not in page.text
    )
    assert "ALTERED" in Page(tmp_path / "run 2#1" / "report.html").text
    assert "<error" in (night / "junit.xml").read_text() and ",altered," in (night / "summary.csv").read_text(
        "utf-8"
    )
