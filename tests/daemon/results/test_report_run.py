"""The report of a run, and the command that writes it."""

import base64
import json
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from quick_rig import rehearsal

from support.reports import AWKWARD, Page, result, store
from thermorig.analysis.figures.labels import Label, label
from thermorig.analysis.inputs.measurements import Series
from thermorig.analysis.result import Estimate
from thermorig.analysis.verdicts.limits import Accept
from thermorig.daemon.commands.cli import main
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.result_file import save_result
from thermorig.daemon.results import numbers
from thermorig.daemon.results.export.hdf5 import write_hdf5
from thermorig.daemon.results.reports import charts, write_report
from thermorig.daemon.results.summary import printable


async def test_the_daemon_reports_a_run_and_so_does_its_moved_folder_and_its_export(tmp_path):
    run = {"specimen": {"id": AWKWARD[0]}, "accept": {"k": [0.12, 0.18]}}
    async with rehearsal(tmp_path, reports=True) as rig:
        (found,) = (await rig.play(run)).results
        await rig.worker.finish()
    (night,) = rig.out.glob("campaigns/*")
    assert f"../../{found.run}/report.html" in Page(night / "report.html").values("href")
    folder = (rig.out / found.run).rename(tmp_path / "moved")
    with Recording(folder) as stored:
        checksum = stored.checksum()
        write_hdf5(stored, tmp_path / "run.h5")
    assert main(["report", str(tmp_path / "run.h5")]) == 0
    k = numbers.expanded(found.parameters["k"], Label("k"))
    for page in Page(folder / "report.html"), Page(write_report(folder)), Page(tmp_path / "run.html"):
        assert page.rows["Conformity"][1] == [
            "Thermal conductivity",
            k,
            "0.12 to 0.18 W/(m·K)",
            "",
            "> 99.9 %",
            "pass",
        ]
        assert page.rows["Uncertainty budget"][1][1] == "heat transfer coefficient"
        assert (checksum if "Unsealed" in page.text else found.seal.digest) in page.text
        assert "SIMULATED." in page.text and AWKWARD[0] in page.text
        fit, _film = page.values("src")
        assert base64.b64decode(fit.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
        assert page.values("class").count("region") == 4


def test_a_real_run_bears_no_mark_and_shows_its_record(tmp_path):
    wall = {
        "name": "wall",
        "date": "2026-01-05",
        "range": {"T": ["20 degC", "60 degC"]},
        "uncertainty": {"gain": "1 %"},
    }
    folder = store(
        tmp_path / "run", result(), ticks=9, frames=1, calibration=wall, heat={"setpoint": "90 degC"}
    )
    page = Page(path := write_report(folder))
    assert "simulated" not in path.read_text(encoding="utf-8").lower()
    assert page.rows["Results"][1] == [
        "Thermal conductivity",
        "0.1500 ± 0.0039",
        "W/(m·K)",
        "0.1461 to 0.1539",
        "0.0020",
    ]
    assert page.rows["Calibrations"][1] == ["wall", "2026-01-05", "T: 20 degC to 60 degC", "gain: 1 %"]
    assert page.rows["Instruments"][1] == ["camera", "video", "CAM<1> at 0", "not stated", "not stated"]
    assert "Heat Setpoint 90 °C" in page.text and "Recorded by thermorig 0.9" in page.text
    assert "left: 25.00%; top: 50.00%; width: 50.00%; height: 50.00%" in page.values("style")


def test_a_list_of_steps_is_stated_one_by_one(tmp_path):
    steps = [{"hold": "333.15 K", "power": None}, {"repeat": 2, "steps": [{"power": "3.0 W"}]}]
    page = Page(write_report(store(tmp_path / "run", result(), steps=steps)))
    assert page.rows["Settings"][:2] == [
        ["Step 1", "Hold 60 °C."],
        ["Step 2", "Repeat 2; steps, 1, power 3 W."],
    ]
    assert ["Heating", "None."] in page.rows["Specimen and test"]


def test_a_tripped_run_gives_its_cause_and_no_number(tmp_path):
    found = result(k=0.1234, valid=False, outcome="tripped", cause="overheat: 120 °C")
    events = [
        (0, "state", "heat", ""),
        *[(1, "warning", "late", "again")] * 500,
        (5, "trip", "overheat", "120 °C"),
    ]
    page = Page(write_report(store(tmp_path / "run", found, events=events)))
    assert "tripped overheat: 120 °C" in page.text and "not valid the model does not fit" in page.text
    assert "0.123" not in page.text and "No readings" in page.text and "no good frame" in page.text
    assert page.rows["Events"][-1][2:] == ["trip", "overheat: 120 °C"]
    assert len(page.rows["Events"]) == 122 and "382 more events" in page.text


def test_an_interrupted_run_says_so_and_shows_what_it_recorded(tmp_path):
    folder = store(tmp_path / "run", result(), ticks=9, frames=9, ended=False, accept={"k": [0, 1]})
    page = Page(write_report(folder))
    assert "This run has no result. It was interrupted" in page.text and "conform? inconclusive" in page.text
    assert page.values("src") and "trace" in page.values("class")


def test_a_damaged_frame_costs_the_checksum_and_not_the_report(tmp_path):
    folder = store(tmp_path / "run", result(), frames=3)
    with closing(sqlite3.connect(folder / "recording.sqlite")) as db, db:
        db.execute("UPDATE frames SET data = x'00' WHERE id = 2")
    text = Page(write_report(folder)).text
    assert "cannot be read in full" in text and "checksum" not in text


def test_lists_maps_and_figures_from_another_system_need_no_recording(tmp_path):
    depths = [{"depth": {"value": depth, "std": 2e-4, "unit": "m"}} for depth in (0.012, 0.004)]
    files = {
        "maps": {"h": "C:\\lab\\h.npy"},
        "figures": {"views": "C:\\lab\\views.png", "lost": "/lab/lost.png"},
    }
    accept = Accept.parse({"defects.depth": {"min": "5 mm"}}, {"defects.depth": "m"})
    save_result(tmp_path, accept.judge(result(defects=depths, cracks=[], **files)))
    (tmp_path / "views.png").write_bytes(b"picture")
    page = Page(write_report(tmp_path))
    assert page.rows["Conformity"][2] == [
        "Defect 2, depth",
        "4.00 ± 0.39",
        "at least 5 mm",
        "",
        "< 0.1 %",
        "fail",
    ]
    assert page.values("src") == ["data:image/png;base64,cGljdHVyZQ=="]
    assert (
        "No cracks were found" in page.text and ": h.npy." in page.text and "“lost” is missing" in page.text
    )


@pytest.mark.parametrize("name", AWKWARD, ids=range(len(AWKWARD)))
def test_any_name_is_plain_text_and_nothing_is_fetched(tmp_path, name):
    def page(folder, text):
        found = result(text, group=text, warnings=[text], cause=text, outcome="aborted")
        return Page(write_report(store(tmp_path / folder, found, frames=1, events=[(0, "trip", text, text)])))

    awkward, plain = page("a", name), page("b", "plain")
    assert [tag for tag, _ in awkward.tags] == [tag for tag, _ in plain.tags]
    assert awkward.text.count(printable(name)) == plain.text.count("plain") > 5
    assert all(address.startswith("data:") for address in awkward.values("src", "href"))
    assert "script" not in dict(awkward.tags)


def test_memory_does_not_grow_with_the_frames(tmp_path, monkeypatch):
    def peak(frames):
        folder = store(tmp_path / str(frames), result(), frames=frames)
        tracemalloc.start()
        try:
            write_report(folder)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    write_report(store(tmp_path / "warm-up", result(), frames=1))
    frame = np.ones((120, 160), np.uint16)
    monkeypatch.setattr(Recording, "pixels", lambda run, index: frame.copy())
    assert peak(300) - peak(10) < 5 * frame.nbytes


def test_a_long_record_is_thinned_without_losing_a_spike_or_hiding_a_gap():
    time, values = np.arange(100_000.0), np.full(100_000, 20.0)
    values[12_345], values[50_000:51_000] = 90, np.nan
    chart = charts.history("T", {"inner": Series(time, values)}, [], time[-1], 200)
    path = chart.paths["inner"]
    assert len(path) < 15_000 and path.count("M") == 2 and path.count(f"{chart.y.at(90):g}") == 1


@pytest.mark.parametrize(
    ("value", "std", "unit", "text"),
    [
        (3.5001e6, 1.75e5, "J/m^3/K", "3.50 ± 0.34 MJ/(m³·K)"),
        (4.17175e-8, 1.16e-11, "m^2/s", "0.041718 ± 0.000023 mm²/s"),
        (12345.0, 600.0, "W/m^2/K", "12300 ± 1200 W/(m²·K)"),
        (-2.5e7, 1e6, "W", "(−2.50 ± 0.20) × 10⁷ W"),
        (1.23456, 0.0509, "1/s", "1.23 ± 0.10 1/s"),
        (-1e-5, 0.1, "", "0.00 ± 0.20"),
        (30, 0, "", "30"),
        (0.5, None, "", "0.5000 ± ?"),
        (None, None, "", "–"),
    ],
)
def test_a_value_is_rounded_to_its_expanded_uncertainty(value, std, unit, text):
    estimate = Estimate(value=value, std=std, unit=unit)
    shown = label(None, "", unit)
    assert f"{numbers.expanded(estimate, shown)} {shown.unit}".strip() == text


def test_the_probability_of_meeting_several_limits_is_given_as_a_bound():
    twice = result(parameters={name: {"value": 1.0, "std": 1.0, "unit": ""} for name in "ab"})
    accept = Accept.parse({"a": {"min": 0}, "b": {"min": 0}}, {"a": "", "b": ""})
    assert numbers.conformity(accept.judge(twice)) == "≥ 68.2 %"
    assert numbers.conformity(result(k=0.18)) == "50.0 %"


def test_the_command_writes_where_it_is_told(tmp_path, capsys):
    folder = store(tmp_path / "run", result(k=0.3))
    assert main(["report", str(folder / "result.json"), "--out", str(tmp_path / "a" / "b"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"report": str(tmp_path / "a" / "b" / "report.html")}
    assert "conform? fail" in Page(tmp_path / "a" / "b" / "report.html").text
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize(
    ("file", "source", "said"),
    [
        ("x", "absent", "no such file"),
        ("x", "", "no recording or readable result"),
        ("x", "x", "not an exported run"),
        ("result.json", "", "no recording or readable result"),
        ("recording.sqlite", "", "not a whole thermorig recording"),
        ("campaign.json", "", "damaged"),
    ],
)
def test_what_cannot_be_reported_gets_one_line(tmp_path, capsys, file, source, said):
    (tmp_path / file).write_text("{ something else }" * 20, encoding="utf-8")
    assert main(["report", str(tmp_path / source)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line and str(tmp_path) in line
