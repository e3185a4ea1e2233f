"""The manual's commands, examples and links."""

import argparse
import contextlib
import re
import shlex
import tomllib

import pytest
import tomli_w
from quick_rig import RUN, free_ports, merged

from support import ROOT
from support.daemon import started, thermorig
from thermorig.daemon.commands.cli import module_of
from thermorig.daemon.config.campaign import load_campaign
from thermorig.daemon.config.rig import load_rig

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    lines = "".join(blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ").splitlines()
    return [
        shlex.split(line.removeprefix("$ "), comments=True)
        for line in lines
        if re.match(r"(\$ )?(thermorig|cd) ", line)
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_every_example_parses(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    for example in blocks(page, "toml"):
        assert tomllib.loads(example)
    for _, name, *words in (command for command in commands(page) if command[0] == "thermorig"):
        parser = argparse.ArgumentParser()
        module_of(name).configure(parser)
        assert not parser.parse_known_args(words[: words.index("|")] if "|" in words else words)[1]


def test_the_example_campaign_suits_the_example_rig(tmp_path):
    (tmp_path / "rig.toml").write_text(blocks(ROOT / "docs/configuration.md", "toml")[0], encoding="utf-8")
    for name, language in ("campaign.toml", "toml"), ("culms.csv", "csv"):
        (tmp_path / name).write_text(blocks(ROOT / "docs/campaigns.md", language)[0], encoding="utf-8")
    campaign = load_campaign(tmp_path / "campaign.toml", load_rig(tmp_path / "rig.toml"))
    assert [plan.specimen for plan in campaign.plans] == ["culm-01"] * 2 + ["culm-02"] * 2 + ["reference"] * 3


def test_the_librarys_examples_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("".join(blocks(ROOT / "docs/library.md", "python")), {})
    printed = capsys.readouterr().out.splitlines()
    assert printed[0].startswith("True 0.146") and printed[1] == "pass"


def move_to_free_ports(rig):
    ports, text = iter(free_ports(9)), rig.read_text(encoding="utf-8")
    rig.write_text(
        re.sub(r"(127\.0\.0\.1:+)\d+", lambda old: f"{old[1]}{next(ports)}", text), encoding="utf-8"
    )


def test_the_path_from_the_demo_to_a_real_rig(tmp_path):
    """As written, but on free ports, and with a thin tube for speed."""
    folder, printed = tmp_path, {}
    with contextlib.ExitStack() as terminals:
        for program, *words in commands(ROOT / "docs/first-rig.md"):
            if program == "cd":
                folder /= words[0]
                move_to_free_ports(folder / "rig.toml")
                campaign = tomllib.loads((folder / "campaign.toml").read_text(encoding="utf-8"))
                campaign["runs"] = [merged(RUN, {"accept": campaign["runs"][0]["accept"]})]
                (folder / "campaign.toml").write_text(tomli_w.dumps(campaign), encoding="utf-8")
            elif words[0] == "simulate":
                assert any(
                    "ready" in line for line in terminals.enter_context(started(folder, *words)).stdout
                )
            elif words[0] == "serve":
                log = terminals.enter_context(started(folder, *words)).stderr
                broker = next(
                    found[1] for line in log if (found := re.match(r"MQTT: (mqtt://[\d.:]+)", line))
                )
                assert any(line.startswith("idle") for line in log)
            else:
                elsewhere = ["--mqtt", broker] if words[0] in ("submit", "status", "abort") else []
                status, printed[words[0]], errors = thermorig(folder, *words, *elsewhere)
                assert status == 0, errors
    assert "PASS" in printed["run"] and "pid = " in printed["tune"] and "bench-1" in printed["status"]
    assert "QPX1200" in printed["check"] and (folder / "runs/bench-1-camera.png").exists()
    assert "*IDN?" in (folder / "runs/wire.log").read_text(encoding="utf-8")
