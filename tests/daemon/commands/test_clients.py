"""The client commands, against scripted daemons on one broker."""

import asyncio
import io
import json
import signal
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from quick_rig import launch
from rich.console import Console

from support import free_port
from support.remote import Mosquitto, readings, result, scripted, subscribed, template, until
from thermorig.daemon.commands import cli
from thermorig.daemon.commands._display import dashboard
from thermorig.daemon.events.messages import Alarm, StateChange
from thermorig.daemon.remote.mqtt import client
from thermorig.daemon.remote.mqtt.topics import Envelope, Status, encode
from thermorig.daemon.remote.mqtt.view import RigView

HOSTILE = "[bold]x\x1b[2J"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto.url


@pytest.fixture
def thermorig(broker, capsys):
    async def run(*words):
        status = await asyncio.to_thread(cli.main, [words[0], "--mqtt", broker, *map(str, words[1:])])
        return status, *capsys.readouterr()

    return run


async def test_each_client_sends_its_command(thermorig, broker, tmp_path):
    (tmp_path / "specimens.csv").write_text("id\nculm-07\n")
    campaign = tmp_path / "campaign.toml"
    campaign.write_text(template("campaign.toml") + 'specimens = "specimens.csv"\n', encoding="utf-8")
    async with scripted(tmp_path, broker) as daemon:
        for words in ["pause"], ["resume"], ["abort"], ["acknowledge"], ["cancel", 3], ["cancel", "all"]:
            assert (await thermorig(*words))[::2] == (0, "")
        _, printed, _ = await thermorig("submit", campaign, "--json")
        assert await thermorig("confirm") == (
            2,
            "",
            "thermorig: bench refused: nothing waits to be confirmed\n",
        )
        assert (await thermorig("cancel", "culm-01"))[0] == 2
    *calls, (_, sent) = daemon.controls.calls
    assert calls == ["pause", "resume", "abort", "acknowledge", ("cancel", 3), ("cancel", None)]
    assert tomllib.loads(sent)["runs"][0]["specimens"] == [{"id": "culm-07"}]
    assert json.loads(printed)["items"][0]["id"] == 1


async def test_a_client_says_who_asks(thermorig, broker, tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "bench")
    async with scripted(tmp_path, broker) as daemon:
        for words in ["pause"], ["abort", "--by", "night shift \udcff"]:
            assert (await thermorig(*words))[0] == 0
    assert list(map(str, daemon.controls.recorded)) == [
        "pause by bench, from MQTT",
        "abort by night shift ?, from MQTT",
    ]


async def test_the_queue_is_rearranged_and_a_specimen_named_from_the_command_line(
    thermorig, broker, tmp_path
):
    async with scripted(tmp_path, broker) as daemon:
        for words in ["retest", 3], ["move", 4, "first"], ["move", 4, 2], ["overtake"], ["confirm", "007"]:
            assert (await thermorig(*words))[::2] == (0, "")
        for words in ["retest", "all"], ["move", 4, "up"], ["confirm", "x" * 201]:
            status, _, complaint = await thermorig(*words)
            assert (status, complaint.count("\n")) == (2, 1)
    moves = [("move", 4, "first"), ("move", 4, 2)]
    assert daemon.controls.calls == [("retest", 3), *moves, "overtake", ("confirm", "007")]


async def test_among_several_rigs_a_command_needs_its_rig(thermorig, broker, tmp_path):
    rig_file = tmp_path / "rig.toml"
    rig_file.write_text('name = "two"\nmisspelt = "must not hinder an abort"')
    async with scripted(tmp_path, broker, name="one") as one:
        one.bus.publish(StateChange(state="heat", specimen=HOSTILE))
        async with scripted(tmp_path, broker, name="two") as two:
            assert "name one with --rig: one, two" in (await thermorig("abort"))[2]
            assert "did you mean 'two'" in (await thermorig("abort", "--rig", "twoo"))[2]
            assert (await thermorig("abort", "--rig", rig_file))[0] == 0
        assert await thermorig("abort", "--rig", "two") == (
            3,
            "",
            "thermorig: two is offline; start its daemon\n",
        )
        rigs = json.loads((await thermorig("status", "--json"))[1])["rigs"]
        _, table, _ = await thermorig("status")
    assert (one.controls.calls, two.controls.calls) == ([], ["abort"])
    assert [(r["rig"], r["status"], r["state"]) for r in rigs] == [
        ("one", "online", "heat"),
        ("two", "offline", None),
    ]
    assert table.splitlines()[1].split()[:4] == ["one", "online", "heat", r"[bold]x\x1b[2J"]


async def test_silence_is_a_fault_with_a_remedy(thermorig, broker, monkeypatch):
    monkeypatch.setattr(client, "_REPLY_TIMEOUT", 0.1)
    status, _, error = await thermorig("status", "--mqtt", f"mqtt://127.0.0.1:{free_port()}")
    assert (status, error.count("\n")) == (3, 1) and "check the broker's address" in error
    assert "knows no rig" in (await thermorig("abort"))[2]
    async with subscribed(broker) as ghost:
        await ghost.client.publish("thermorig/bench/status", message(online()), qos=1, retain=True)
        await ghost.client.publish("thermorig/junk/status", "not JSON", qos=1, retain=True)
    status, _, error = await thermorig("abort")
    assert status == 3 and "bench did not answer" in error


async def test_watch_logs_what_happens_until_it_is_stopped(broker, tmp_path):
    log = tmp_path / "log"
    async with scripted(tmp_path, broker) as daemon:
        with (
            log.open("wb") as errors,
            launch(tmp_path, "watch", "--json", "--mqtt", broker, stderr=errors) as watch,
        ):
            try:
                await until(lambda: b"online" in log.read_bytes())
                for body in StateChange(state="heat"), readings(100), result():
                    daemon.bus.publish(body)
                await until(lambda: b"result" in log.read_bytes())
            finally:
                watch.send_signal(signal.SIGTERM)
            assert json.load(watch.stdout)["state"] == "heat"
    assert watch.returncode == 0
    assert [line[9:] for line in log.read_text("utf-8").splitlines()] == [
        "online",
        "heat",
        "0:01:40  inner 21.00 °C",
        "result  culm-01  completed  thermal conductivity 0.146 ± 0.014 W/(m·K) (95 %)",
    ]


def online(status="online"):
    return Status(status=status, heartbeat=5)


def message(body, *, boot="b", age=0, run=None):
    time = datetime.now(UTC) - timedelta(seconds=age)
    return encode(Envelope(rig="bench", boot=boot, sequence=1, time=time, run=run), body)


def test_the_live_view_shows_this_run_and_says_when_it_is_stale():
    def screen():
        console = Console(file=io.StringIO(), width=120)
        console.print(dashboard(rig, None))
        return console.file.getvalue()

    rig = RigView("bench")
    rig.take("status", message(online(), age=60))
    assert "silent" in screen() and "STALE" in screen()
    rig.take("result", message(result(), run="earlier"))
    assert "thermal conductivity 0.146 ± 0.014" in screen()
    rig.take("state", message(StateChange(state="heat"), run="now"))
    rig.take("readings", message(readings(100), run="now"))
    rig.take("alarm", message(Alarm(severity="trip", cause="x", message=HOSTILE)))
    rig.take("status", message(online("offline"), boot="earlier"))
    shown = screen()
    assert "online" in shown and "21.00 °C" in shown and "[bold]x" in shown
    assert "STALE" not in shown and "conductivity" not in shown and "\x1b" not in shown
