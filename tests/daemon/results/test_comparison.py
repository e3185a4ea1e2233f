from datetime import timedelta

from support.reports import AWKWARD, MOMENT, Page, campaign, result, store
from thermorig.daemon.commands.cli import main


def test_runs_are_compared_in_order_of_time_and_a_reference_gets_a_control_chart(tmp_path):
    values = [0.150, 0.151, 0.150, 0.149, 0.150, 0.160]
    runs = [
        store(
            tmp_path / f"run {9 - day}",
            result(AWKWARD[0], k, started=MOMENT + timedelta(day), fields={"operator": str(day)}),
            heat={"setpoint": "353.15 K" if k < 0.16 else "333.15 K"},
        )
        for day, k in enumerate(values, 1)
    ]
    rehearsed = store(
        tmp_path / "rehearsed", result(AWKWARD[0], 0.13, simulated=True, started=MOMENT + timedelta(9))
    )
    sources = [rehearsed, *runs[::-1], campaign(tmp_path, result("other", 0.1)), runs[0]]
    assert main(["report", *map(str, sources), "--baseline", "5", "--out", str(tmp_path / "out")]) == 0
    page = Page(tmp_path / "out" / "comparison.html")
    assert [row[3] for row in page.rows["Runs and their seals"][1:]] == [
        "run 1#1",
        *(run.name for run in runs),
        "rehearsed",
    ]
    assert page.text.count("control limits of") == 1 and "out of control" in page.text
    assert "control limits of 0.14734 to 0.15266 W/(m·K), from the first 5 runs" in page.text
    assert (
        "Beyond a control limit: no. 7." in page.text and f"{AWKWARD[0]}: thermal conductivity" in page.text
    )
    assert page.rows["Settings that differ"] == [
        ["heat.setpoint", "none (no. 1, 8); 80 °C (no. 2, 3, 4, 5, 6); 60 °C (no. 7)"]
    ]


def test_what_cannot_be_compared_gets_one_line(tmp_path, capsys):
    run, copy = (store(tmp_path / name / "run", result()) for name in "ab")
    for other, said in (tmp_path, "no readable result"), (copy, "may be copies"):
        assert main(["report", str(run), str(other), "--out", str(tmp_path / "out")]) == 2
        assert said in capsys.readouterr().err
