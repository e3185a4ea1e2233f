"""Alerts and the heartbeat, through a local server."""

import asyncio
import json
import signal
import sys
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from quick_rig import merged, write_campaign, write_rig

from support.daemon import BRISK, BRISK_RIG, ask_supply, run_words, simulators, started, thermorig, wait_for
from support.inbox import SECRET, Inbox
from support.remote import readings, result
from thermorig.daemon.commands.cli import main
from thermorig.daemon.config.alerts import AlertSettings, read_urls
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.events.links import LinkProblems
from thermorig.daemon.events.messages import (
    ActiveAlarm,
    ActiveAlarms,
    Alarm,
    Links,
    QueueChange,
    QueueItem,
    StateChange,
)
from thermorig.daemon.remote.alerts import occasions, serving

FAST = ["--simulate", "--speed", "max"]


def active(*alarms):
    now = datetime.now(UTC)
    return ActiveAlarms(
        alarms=[ActiveAlarm(severity=s, cause=c, message="why", since=now) for s, c in alarms]
    )


def queue(*items):
    listed = [
        QueueItem(
            id=n, campaign=campaign, method="radial", specimen="s", status=status, run=f"run{n}", **more
        )
        for n, (campaign, status, more) in enumerate(items)
    ]
    return QueueChange(items=listed, paused=False, held=None)


class Listener:
    def __init__(self, monkeypatch, **settings):
        self.heat, self.now, self._bus = "off", 0.0, Bus()
        monkeypatch.setattr(occasions, "time", SimpleNamespace(monotonic=lambda: self.now))
        self._occasions = occasions.Occasions("bench", AlertSettings(**settings), lambda: self.heat)

    def told(self, *bodies):
        with self._bus.listening(self._occasions.hear):
            for body in bodies:
                self._bus.publish(body)
        return self._occasions.take()

    def titles(self, *bodies):
        return [alert.title.removeprefix("bench: ") for alert in self.told(*bodies)]


def test_a_trip_is_told_once_off_is_known(monkeypatch):
    rig = Listener(monkeypatch)
    rig.heat = "turning off"
    assert not rig.told(StateChange(state="heat", specimen="culm-7"), active(("trip", "over_temperature")))
    rig.heat = "off"
    [alert] = rig.told()
    assert alert.title == "bench: safety trip (over_temperature)"
    assert all(
        words in alert.body
        for words in ("Rig bench, specimen culm-7", "why", "The heat is off.", "acknowledge")
    )
    rig.now += 1e5
    assert not rig.told()


def test_a_trip_does_not_wait_for_an_off_that_never_comes(monkeypatch):
    rig = Listener(monkeypatch)
    rig.heat = "turning off"
    rig.told(active(("trip", "source_lost")))
    rig.now += 4
    assert "NOT YET CONFIRMED OFF" in rig.told()[0].body


def test_a_critical_alarm_is_repeated_while_it_stands(monkeypatch):
    rig, critical = Listener(monkeypatch), ["CRITICAL: the heater may be on"]
    assert rig.titles(active(("critical", "cannot_confirm_off"), ("trip", "cannot_confirm_off"))) == critical
    for wait, expected in (599, []), (2, critical), (601, critical):
        rig.now += wait
        assert rig.titles() == expected
    assert rig.titles(active()) == ["the critical alarm has ended"]
    rig.now += 601
    assert not rig.told()


def test_only_the_chosen_occasions_are_told(monkeypatch):
    news = (
        StateChange(state="waiting", detail="put the specimen b on the rig"),
        StateChange(state="waiting", detail="the changer brings c"),
        Alarm(severity="warning", cause="timeout", message="slow"),
        result("b"),
    )
    assert Listener(monkeypatch).titles(*news) == ["waiting for a person"]
    assert Listener(monkeypatch, on=["warning", "result"]).titles(*news) == [
        "warning (timeout)",
        "b: completed",
    ]


def test_a_campaign_that_another_follows_is_told_with_its_last_verdict(monkeypatch):
    rig, passed = Listener(monkeypatch), ("night", "done", {"outcome": "completed", "verdict": "pass"})
    assert not rig.told(
        queue(passed, ("night", "running", {}), ("night", "cancelled", {}), ("day", "pending", {}))
    )
    failed = result().model_copy(update={"run": "run1", "verdict": "fail"})
    [alert] = rig.told(failed, queue(("day", "pending", {})))
    assert (alert.title, alert.body.splitlines()[1]) == (
        "bench: night has ended",
        "Its runs: 1 pass, 1 fail, 1 not run.",
    )


async def eventually(condition):
    await asyncio.to_thread(wait_for, condition)


async def test_an_outage_loses_nothing_and_shows_and_a_stalled_loop_stops_the_heartbeat(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(serving, "_LONGEST_TICK", 0.5)
    inbox, bus, shown = Inbox(), Bus(), []
    settings = AlertSettings(**inbox.write_files(tmp_path))
    heater = SimpleNamespace(
        maybe_on=None, turning_off=False, off_since=0.0, lease=SimpleNamespace(set_alerts=dict)
    )
    alerts = serving.serve_alerts(
        "bench", settings, read_urls(settings, tmp_path), bus, heater, LinkProblems(bus)
    )
    with bus.listening(lambda event: isinstance(event.body, Links) and shown.append(event.body.problems)):
        async with alerts:
            bus.publish(active(("trip", "first")))
            bus.publish(active(("trip", "second")))
            await eventually(lambda: shown and len(shown[-1]) == 2)
            with inbox:
                await eventually(lambda: inbox.alerts[1:] and shown[-1] == [])
                assert [alert["title"][-7:-1] for alert in inbox.alerts] == ["(first", "second"]
                await asyncio.sleep(1.3)
                assert inbox.beats == 1
                while inbox.beats < 2:
                    bus.publish(readings(1))
                    await asyncio.sleep(0.1)
    assert SECRET not in str(shown)


@pytest.mark.parametrize(
    ("key", "text", "advice"),
    [
        ("urls_file", f"# a\nnfty://{SECRET}", "line 2 is no URL that apprise knows"),
        ("urls_file", "# none", "it holds 0 URLs"),
        ("urls_file", None, "cannot be read"),
        ("heartbeat_file", f"file:///{SECRET}", "starts with https://"),
    ],
)
def test_a_bad_file_is_refused_before_anything_heats_and_keeps_its_secret(
    tmp_path, monkeypatch, capsys, key, text, advice
):
    monkeypatch.chdir(tmp_path)
    write_rig(tmp_path, alerts={key: "urls.txt" if text else f"ntfy://{SECRET}"})
    write_campaign(tmp_path)
    (tmp_path / "urls.txt").write_text(text or "", encoding="utf-8")
    for command in ["alert"], ["check", "campaign.toml"], ["run", "campaign.toml"]:
        assert main([*command, "--rig", "rig.toml"]) == 2
        errors = capsys.readouterr().err
        assert f"rig.toml: alerts.{key}: " in errors and advice in errors and SECRET not in errors


def test_the_test_alert_says_how_each_route_did(tmp_path, capsys):
    with Inbox() as inbox:
        words = ["alert", "--rig", str(write_rig(tmp_path, alerts=inbox.write_files(tmp_path))), "--json"]
        assert (main(words), len(inbox.titled("test alert")), inbox.beats) == (0, 1, 1)
        capsys.readouterr()
        inbox.status = 500
        assert main(words) == 3
    assert json.loads(capsys.readouterr().out) == {
        "sent": {"alert route 1 (ntfy)": False, "the heartbeat": False}
    }


@pytest.mark.slow
def test_a_simulated_trip_is_told_only_when_asked(tmp_path):
    fault = {"kind": "open_thermocouple", "channel": "resistor", "phase": "heat", "at": "5 s"}
    write_campaign(tmp_path, {"simulate": {"faults": [fault]}})
    with Inbox() as inbox:
        write_rig(tmp_path, alerts=inbox.write_files(tmp_path))
        assert thermorig(tmp_path, *run_words(*FAST))[0] == 3
        assert (inbox.alerts, inbox.beats) == ([], 0)
        _, out, errors = thermorig(tmp_path, *run_words(*FAST, "--alerts", "--out", "second"))
    [message] = inbox.titled("safety trip")
    assert all(words in message for words in ("(simulated), specimen thin", "resistor", "The heat is off."))
    assert inbox.beats and inbox.titled("quick has ended")
    stored = b"".join(path.read_bytes() for path in (tmp_path / "second").rglob("*") if path.is_file())
    assert SECRET not in out + errors and SECRET.encode() not in stored


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("name", "words"), [("SIGKILL", "ended without"), ("SIGSTOP", "froze")])
def test_the_guard_tells_of_a_lost_daemon_through_an_outage(tmp_path, name, words):
    inbox = Inbox()
    write_rig(tmp_path, **merged(BRISK_RIG, {"alerts": inbox.write_files(tmp_path)}))
    write_campaign(tmp_path, BRISK)
    with simulators(tmp_path), started(tmp_path, *run_words()) as process:
        with inbox:
            wait_for(lambda: inbox.beats > 1 and ask_supply(tmp_path, "OP1?") == "1")
        process.send_signal(signal.Signals[name])
        wait_for(lambda: ask_supply(tmp_path, "OP1?") == "0")
        time.sleep(2)
        with inbox:
            beats, [message] = (
                inbox.beats,
                wait_for(lambda: inbox.titled("the guard has turned the heat off")),
            )
            time.sleep(1.5)
    assert all(part in message for part in ("specimen thin", words, "The heat is off."))
    assert inbox.beats == beats
