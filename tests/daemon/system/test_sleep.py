"""A sleep is imitated through the clocks, and the system's inhibitors by stand-ins."""

import contextlib
import os
import sys
import threading
import time
from types import SimpleNamespace

import pytest
from wakepy import keep

from support.daemon import wait_for
from thermorig.daemon.commands import _daemon
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.events.messages import QueueChange, QueueItem
from thermorig.daemon.system import keep_awake, sleep
from thermorig.daemon.system.keep_awake import keeping_awake


def test_a_sleep_is_found_once_and_the_clock_counts_it(monkeypatch):
    watch, clock, read = sleep.SleepWatch(), sleep.ClockThroughSleep(), sleep._all_time
    assert watch.seconds_slept() == 0
    monkeypatch.setattr(sleep, "_all_time", lambda: read() + 40)
    assert [watch.seconds_slept(), watch.seconds_slept()] == [pytest.approx(40, abs=1), 0]
    assert 40 < clock.now() < 50


@pytest.mark.parametrize("held_up_at", range(9))
def test_a_process_that_is_held_up_between_two_clocks_has_not_slept(monkeypatch, held_up_at):
    readings = (30.0 * (number > held_up_at) for number in range(9))
    for name in "_all_time", "_waking_time":
        monkeypatch.setattr(sleep, name, readings.__next__)
    watch = sleep.SleepWatch()
    assert [watch.seconds_slept(), watch.seconds_slept()] == [0, 0]


def test_a_step_of_the_wall_clock_is_no_sleep(monkeypatch):
    watch, read = sleep.SleepWatch(), time.time
    monkeypatch.setattr(time, "time", lambda: read() + 3600)
    assert watch.seconds_slept() == 0


def desktop(monkeypatch, enter):
    events = []

    @contextlib.contextmanager
    def running(on_fail):
        events.append("asked")
        yield SimpleNamespace(active=enter())
        events.append("released")

    monkeypatch.setattr(keep, "running", running)
    return events


def test_the_desktop_is_asked_once_for_each_spell_of_work_and_nobody_waits_for_it(monkeypatch):
    answered = threading.Event()
    events = desktop(monkeypatch, answered.wait)
    with keeping_awake() as stay_awake:
        for wish in False, True, True, False, False, True:
            stay_awake(wish)
        answered.set()
    wait_for(lambda: events == ["asked", "released"] * 2, 10)


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script")
@pytest.mark.parametrize("allowed", [True, False])
def test_without_a_desktop_systemd_is_asked_and_a_refusal_is_told(monkeypatch, tmp_path, caplog, allowed):
    caplog.set_level("INFO")
    desktop(monkeypatch, lambda: 1 / 0)
    script, held = tmp_path / "systemd-inhibit", tmp_path / "held"
    script.write_text(f'#!/bin/sh\necho "$1" > {held}; $4; rm {held}' if allowed else "#!/bin/sh\nexit 1")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(keep_awake, "_SYSTEMD", tmp_path)
    monkeypatch.setattr(keep_awake, "_REFUSAL_TIME", 0.01 if allowed else 10)
    with keeping_awake() as stay_awake:
        stay_awake(True)
        wait_for(
            lambda: held.exists() and held.read_text() == "--what=sleep\n" if allowed else caplog.text, 10
        )
    wait_for(lambda: not held.exists(), 10)
    assert ("cannot be told to stay awake" in caplog.text) != allowed


@pytest.mark.parametrize(
    ("status", "paused", "held", "awake"),
    [
        ("running", False, "a trip", True),
        ("pending", False, None, True),
        ("pending", True, None, False),
        ("pending", False, "a trip", False),
        ("done", False, None, False),
    ],
)
def test_the_pc_is_kept_awake_while_there_is_work_to_do(monkeypatch, status, paused, held, awake):
    bus, wishes = Bus(), []
    monkeypatch.setattr(_daemon, "keeping_awake", lambda: contextlib.nullcontext(wishes.append))
    item = QueueItem(id=1, campaign="c", method="radial", specimen="s", status=status)
    with _daemon.awake_for_work(bus):
        bus.publish(QueueChange(items=[item], paused=paused, held=held))
    assert wishes == [awake]
