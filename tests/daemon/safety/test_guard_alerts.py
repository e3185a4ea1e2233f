import json
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from support.daemon import wait_for
from support.stand_ins import FakeTime
from thermorig.daemon.safety import guard_alerts


@pytest.fixture
def guard(monkeypatch):
    enforcer, sent, closed = SimpleNamespace(settled=False, at_work=True), [], []
    enforcer.stop = lambda: setattr(enforcer, "at_work", False)
    monkeypatch.setattr(
        guard_alerts,
        "routes_to",
        lambda urls: [SimpleNamespace(put=sent.append, close=closed.append) for _ in urls],
    )
    monkeypatch.setattr(guard_alerts, "RETRY_TIME", 0.002)
    alerts = guard_alerts.GuardAlerts([enforcer])
    alerts.take_orders(
        quote(json.dumps({"rig": "bench", "specimen": "a b", "urls": ["x"], "repeat_every": 0.01}))
    )
    return SimpleNamespace(alerts=alerts, enforcer=enforcer, sent=sent, closed=closed)


def test_it_repeats_that_the_heat_may_be_on_until_it_is_off(guard, monkeypatch):
    monkeypatch.setattr(guard_alerts, "_WAIT_FOR_OFF", 0.0)
    guard.alerts.tell("It froze.")
    guard.alerts.tell("It died.")
    wait_for(lambda: guard.sent[1:], 5)
    guard.enforcer.settled = True
    wait_for(lambda: "has turned" in guard.sent[-1].title, 5)
    guard.alerts.finish()
    *earlier, last = guard.sent
    assert {(alert.level, alert.title) for alert in earlier} == {
        ("failure", "bench: CRITICAL: the heater may be on")
    }
    assert last.body.startswith("Rig bench, specimen a b") and "It froze.\nThe heat is off." in last.body
    assert (guard.enforcer.at_work, len(guard.closed)) == (False, 1)


def test_a_guard_that_gives_up_says_so(guard):
    guard.alerts.tell("It died.")
    guard.alerts.finish()
    assert [alert.title for alert in guard.sent] == ["bench: CRITICAL: the heater may be on"]


def test_a_daemon_that_has_taken_over_again_speaks_for_itself(guard):
    guard.enforcer.at_work = False
    guard.alerts.tell("It froze.")
    guard.alerts.finish()
    assert guard.sent == []


def test_it_gives_off_ten_seconds_before_it_alarms_and_then_keeps_its_pace(guard, monkeypatch):
    time, sent = FakeTime(monkeypatch, guard_alerts), []
    monkeypatch.setattr(guard_alerts, "RETRY_TIME", 1.0)
    monkeypatch.setattr(guard_alerts, "compose", lambda *parts: sent.append((time.now - 1000, *parts)))
    monkeypatch.setattr(time, "sleep", lambda s: (FakeTime.sleep(time, s), settle()))

    def settle():
        guard.enforcer.settled = time.now >= 1100

    guard.alerts.take_orders('{"rig":"bench","specimen":"a","urls":["x"],"repeat_every":60}')
    guard.alerts.tell("It died.")
    wait_for(lambda: len(guard.sent) == 3, 5)
    guard.alerts.finish()
    about = "failure", "bench", "a"
    advice = guard_alerts._ADVICE
    assert sent == [
        (at, *about, advice[off][0], "It died.", *advice[off][1:])
        for at, off in [(11, False), (72, False), (100, True)]
    ]
