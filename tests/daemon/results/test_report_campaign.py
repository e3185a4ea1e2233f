"""The report of a campaign, with its CSV summary and its JUnit XML."""

import csv
import json
import os
import shutil
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from playwright.async_api import async_playwright
from scipy import stats

from support import program
from support.reports import AWKWARD, Page, campaign, item, result
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.commands.cli import main
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.results.reports import write_report
from thermorig.daemon.results.summary import printable

TRIP = {"outcome": "tripped", "cause": "overheat"}
STANDINGS = {
    "good": "pass",
    "bad": "fail",
    "close": "inconclusive",
    "retried": "pass",
    "burnt": "fault",
    "hot": "pass",
    "dropped": "cancelled",
    "busy": "running",
    "later": "pending",
}


@pytest.fixture
def night(tmp_path):
    return campaign(
        tmp_path,
        result("good"),
        result("bad", 0.1),
        result("close", 0.179),
        item(result("retried", 0.3, valid=False), result("retried", 0.16)),
        item(result("burnt", 0.1234, valid=False, **TRIP), status="failed"),
        result("hot", **TRIP),
        item(specimen="dropped", status="cancelled", note="past stop_by"),
        item(result("busy", valid=False, outcome="interrupted"), result("busy"), status="running"),
        item(specimen="later", status="pending"),
    )


def verdicts(page):
    return [row for row in page.rows["Verdicts radial"][1:] if row[0]]


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_specimen_stands_once_by_its_last_attempt(night):
    page = Page(write_report(night))
    assert [tuple(row[:2]) for row in verdicts(page)] == list(STANDINGS.items())
    assert verdicts(page)[3][3] == "0.1600 ± 0.0039" and "0.123" not in page.text
    assert "pass 3 within" in page.text and "fault 1 of" in page.text and "Runs left: 2 of 9" in page.text
    assert page.rows["What went wrong"][1:] == [
        ["retried", "no. 4, attempt 1 of 2", "the fit is not valid: the model does not fit"],
        ["burnt", "no. 5", "tripped: overheat"],
        ["hot", "no. 6", "tripped: overheat"],
        ["dropped", "no. 7", "not run: past stop_by"],
        ["busy", "no. 8, attempt 1 of 2", "interrupted"],
    ]


def test_the_summary_has_a_row_for_each_planned_run(night):
    write_report(night)
    rows = summary(night)
    assert (night / "summary.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert {row["specimen"]: row["standing"] for row in rows} == STANDINGS
    wanted = ["attempts", "run", "k (W/m/K)", "k.std (W/m/K)", "k.lower (W/m/K)", "k.upper (W/m/K)"]
    assert [rows[3][key] for key in wanted] == ["2", "run 4#2", "0.16", "0.002", "0.12", "0.18"]
    assert (rows[4]["k (W/m/K)"], rows[4]["remark"]) == ("", "tripped: overheat")


def test_junit_tells_failures_from_faults(night):
    write_report(night)
    suite = ElementTree.parse(night / "junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["9", "2", "2", "3"]
    named = {
        tag: [c.get("name") for c in suite.findall(f"*[{tag}]")] for tag in ("failure", "error", "skipped")
    }
    assert named == {
        "failure": ["bad", "close"],
        "error": ["burnt", "hot"],
        "skipped": ["dropped", "busy", "later"],
    }
    assert (
        suite.find("*/failure").get("message")
        == "thermal conductivity 0.1000 ± 0.0039 W/(m·K), required 0.12 to 0.18 W/(m·K)"
    )


@pytest.mark.parametrize("apart", [False, True])
def test_every_link_leads_to_a_file(night, tmp_path, capsys, apart):
    out = tmp_path / "sent" if apart else night
    assert main(["report", str(night), "--json", *(["--out", str(out)] if apart else [])]) == 0
    names = {"report": "report.html", "summary": "summary.csv", "junit": "junit.xml"}
    assert json.loads(capsys.readouterr().out) == {kind: str(out / name) for kind, name in names.items()}
    links = {(out / unquote(link)).resolve() for link in Page(out / "report.html").values("href")[1:]}
    assert len(links) == 8 + 2 and all(link.is_file() for link in links)
    assert all(link.is_relative_to(out) for link in links) == apart
    assert not (tmp_path / "run 8#2" / "report.html").exists()


def test_writing_it_again_opens_only_the_recording_whose_report_is_stale(tmp_path, monkeypatch):
    folder = campaign(tmp_path, result("a"), result("a"), result("b"))
    write_report(folder)
    os.utime(tmp_path / "run 3#1" / "report.html", (1, 1))
    opened, original = [], Recording.__init__
    monkeypatch.setattr(
        Recording, "__init__", lambda run, path: opened.append(path.name) or original(run, path)
    )
    write_report(folder)
    assert opened == ["run 3#1"]


def test_lost_and_damaged_runs_are_told_and_spoil_nothing_else(tmp_path):
    folder = campaign(tmp_path, result("lost"), result("damaged"), result("damaged"))
    shutil.rmtree(tmp_path / "run 1#1")
    (tmp_path / "run 2#1" / "recording.sqlite").write_bytes(b"x" * 200)
    page = Page(write_report(folder))
    assert [row[1] for row in verdicts(page)] == ["fault", "altered"]
    lost, damaged = (row[2] for row in page.rows["What went wrong"][1:])
    assert "missing" in lost and "recording.sqlite cannot be read" in damaged


@pytest.mark.parametrize("name", ["..", "../elsewhere", ""])
def test_a_manifest_cannot_point_outside_the_runs(tmp_path, name):
    manifest = campaign(tmp_path, result()) / "campaign.json"
    manifest.write_text(manifest.read_text("utf-8").replace("run 1#1", name), "utf-8")
    with pytest.raises(InputError, match="other than a folder"):
        write_report(manifest.parent)


def test_repeatability_takes_valid_repeats_with_equal_settings(tmp_path):
    folder = campaign(
        tmp_path,
        *(result("a", k) for k in (0.149, 0.150, 0.151)),
        item(result("a", 0.3, valid=False), status="failed"),
        item(result("a", 0.1), heat={"setpoint": "60 degC"}),
        *(result("b", k) for k in (0.160, 0.164)),
    )
    page = Page(write_report(folder))
    assert [row[1:] for row in page.rows["Repeatability"][1:]] == [
        ["a from no. 1", "3", "0.15000", "0.0010", "0.67 %", "0.0028", "2"],
        ["b from no. 6", "2", "0.16200", "0.0028", "1.7 %", "0.0079", "1"],
        ["Pooled", "0.0018", "", "0.0051", "3"],
    ]
    assert [row[:2] for row in verdicts(page)] == [["a", "fail"], ["b", "pass"]]
    assert len({case.get("name") for case in ElementTree.parse(folder / "junit.xml").iter("testcase")}) == 7


def test_groups_are_compared_by_the_means_of_valid_specimens_of_one_method(tmp_path):
    folder = campaign(
        tmp_path,
        *(result(name, k, group="raw") for name, k in zip("aabc", (0.12, 0.14, 0.135, 0.128), strict=True)),
        *(result(name, k, group="treated") for name, k in zip("def", (0.15, 0.17, 0.158), strict=True)),
        item(result("g", 0.9, group="treated", valid=False), status="failed"),
        result("h", 0.9, group="treated", method="other"),
        result("i", 0.9, group="alone"),
    )
    rows = Page(write_report(folder)).rows["Comparison of groups radial"][1:]
    assert [row[1:4] for row in rows[:3]] == [
        ["raw", "3", "0.1310"],
        ["treated", "3", "0.1593"],
        ["alone too few to be tested", "1", "0.9000"],
    ]
    expected = stats.ttest_ind([0.15, 0.17, 0.158], [0.13, 0.135, 0.128], equal_var=False)
    assert rows[3][1].startswith(f"The groups differ (p = {expected.pvalue:.3f})")
    assert f"t({expected.df:.1f}) = {expected.statistic:.2f}" in rows[3][1]


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([[0.13, 0.14], [0.15]], "Too few for a test"),
        ([[0.13, 0.13], [0.15, 0.15]], "No test"),
        ([[0.13, 0.16], [0.14, 0.15], [0.13, 0.15]], "No difference is shown (p = 0.93). Welch's ANOVA"),
        ([[0.13, 0.14]], "None: it takes"),
    ],
)
def test_the_comparison_claims_no_more_than_the_data_allow(tmp_path, values, said):
    results = (
        result(f"{g}-{n}", k, group=f"g{g}") for g, own in enumerate(values) for n, k in enumerate(own)
    )
    assert said in Page(write_report(campaign(tmp_path, *results))).text


@pytest.fixture
def awkward(tmp_path):
    items = [
        item(result(name, k, group=name, warnings=[name]), note=name) for name in AWKWARD for k in (0.1, 0.15)
    ]
    return write_report(campaign(tmp_path, *items, name=AWKWARD[2]))


def test_any_name_is_plain_text_in_every_file(awkward):
    shown = [printable(name) for name in AWKWARD]
    assert [row[0] for row in verdicts(Page(awkward))] == shown
    rows = summary(awkward.parent)
    assert [row["specimen"].removeprefix("'") for row in rows[::2]] == shown
    assert not [cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@\t\r"))]
    cases = list(ElementTree.parse(awkward.with_name("junit.xml")).iter("testcase"))
    assert [case.get("name").rpartition(" (run")[0] for case in cases[::2]] == shown


async def test_in_chromium_both_reports_fit_the_paper_and_ask_for_nothing(awkward):
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=flags)
        page, heard = (
            await browser.new_page(viewport={"width": 673, "height": 900}),
            [],
        )  # A4 less its margins
        page.on("request", lambda request: request.is_navigation_request() or heard.append(request.url))
        page.on("console", lambda line: heard.append(line.text))
        await page.emulate_media(media="print")
        await page.goto(awkward.as_uri())
        widths = [await page.evaluate("document.documentElement.scrollWidth")]
        await page.get_by_role("link", name="no. 7").first.click()
        await page.get_by_role("heading", name=AWKWARD[3]).wait_for()
        widths.append(await page.evaluate("document.documentElement.scrollWidth"))
        await browser.close()
    assert widths == [673, 673] and not heard
