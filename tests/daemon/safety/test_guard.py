"""The guard's decisions, against a scripted daemon and in no time."""

import io
import json
import logging
import os
import queue
import signal
import threading
from types import SimpleNamespace

import pytest

from support.stand_ins import FakeSource, FakeTime
from thermorig.daemon.safety import guard, guard_alerts
from thermorig.daemon.safety.guard import Guard
from thermorig.daemon.safety.lock import address_key
from thermorig.drivers.transports import visa

GONE = "the daemon has gone while the heat may be on; turning it off"


class Stage(FakeTime):
    """It is the guard's clock and its input. It notes what happens, and when."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch, guard)
        self.now, self.events, self.said = 0.0, [], []
        self.enforcers = [Scripted(self, "supply", "COM3"), Scripted(self, "relays", "COM4")]
        self.claimed, self.relieved_at = lambda key: False, 999
        monkeypatch.setattr(guard, "_say", self.said.append)
        monkeypatch.setattr(guard, "Shift", self.begin_shift)
        monkeypatch.setattr(guard, "is_claimed", lambda key: self.claimed(key))

    def play(self, *script):
        """Lines, and the seconds of silence between them. At its end the daemon has gone."""
        self._script = [*script, None]
        self.guard = Guard(self.enforcers, 2.5, lambda name: self.note(f"kill for {name}"), "the rig")
        self.guard.watch(self)
        return self.events

    def get(self, timeout):
        if not isinstance(self._script[0], float | int):
            return self._script.pop(0)
        self.now = round(self.now + timeout, 6)
        self._script[0] -= timeout
        if self._script[0] < 1e-6:
            del self._script[0]
        raise queue.Empty

    def begin_shift(self, orders):
        self.shift = orders
        return SimpleNamespace(is_over=lambda: self.now > self.relieved_at, close=lambda: None)

    def note(self, event):
        self.events.append((round(self.now, 2), event))


class Scripted:
    def __init__(self, stage, name, address):
        self.source, self._stage, self._since = FakeSource(name, address), stage, None
        self.needs, self.shut_out_after = 0.3, 999

    def start(self):
        if self._since is None:
            self._since = self._stage.now
            self._stage.note(f"{self.source.name} off" + ("" if self.source.exclusive else ", port shared"))

    def stop(self):
        if self._since is not None:
            self._since = None
            self._stage.note(f"{self.source.name} left")

    @property
    def settled(self):
        return self._since is not None and self._stage.now >= self._since + self.needs

    def is_shut_out(self, waited):
        return waited > self.shut_out_after


@pytest.fixture
def stage(monkeypatch):
    return Stage(monkeypatch)


def both(time, what):
    return [(time, f"supply {what}"), (time, f"relays {what}")]


def test_a_lease_that_is_renewed_or_released_is_left_alone(stage):
    assert stage.play(9, "patience inf\n", "hold\n", 2.5, "hold\n", 2.5, "release\n", 9) == []
    assert stage.said == ["alive"] * 4


def test_a_lease_that_runs_out_turns_all_off_until_the_daemon_has_confirmed_it(stage, caplog):
    events = stage.play("patience inf", "hold", 9, "help", 1, "release")
    assert events == [*both(2.55, "off, port shared"), *both(10, "left")]
    assert stage.said == ["alive", "alive", "expired", "alive", "alive"]
    assert caplog.messages == ["the daemon has not renewed its lease; turning the heat off"]
    assert all(enforcer.source.exclusive for enforcer in stage.enforcers)


def test_help_comes_at_once_and_is_a_lease_too(stage):
    assert stage.play(1, "help", 3) == both(1, "off")
    assert stage.said == ["alive", "expired"]


def test_a_frozen_daemon_that_shuts_the_guard_out_is_killed_once(stage):
    stage.enforcers[1].shut_out_after = 0.82
    assert stage.play("patience 10", "hold", 9, "release")[2:-2] == [(3.4, "kill for relays")]


@pytest.mark.parametrize(
    "script",
    [["hold", 9], ["patience 0", "hold", 9], ["patience 10", "hold", 3, "help", 2], ["patience 10", 9]],
    ids=["starting", "rehearsal", "woken in time", "no lease"],
)
def test_no_other_daemon_is_killed(stage, script):
    stage.enforcers[0].shut_out_after = 0.8
    assert not [event for _, event in stage.play(*script, "release") if "kill" in event]


@pytest.mark.parametrize("last", [[], ["hold"]])
def test_when_the_daemon_has_gone_it_stays_until_every_source_is_settled(stage, caplog, last):
    stage.enforcers[1].needs = 99.9
    assert stage.play("patience inf", *last, 1) == both(1, "off")
    assert (stage.now, caplog.messages) == (pytest.approx(101), [GONE])


def test_off_is_confirmed_anew_once_the_daemon_has_gone(stage):
    assert stage.play("patience inf", "help", 1) == [*both(0, "off"), *both(1, "left"), *both(1, "off")]


@pytest.mark.parametrize("script", [["patience inf", "hold", "release"], ["patience 0", "hold"], []])
def test_it_leaves_at_once_where_nothing_can_be_on(stage, script):
    assert (stage.play(*script), stage.now) == ([], 0)


def test_its_patience_ends(stage):
    stage.enforcers[0].needs = 999
    stage.play("patience 9.9", "hold", 1)
    assert stage.now == pytest.approx(11)


def test_it_yields_a_source_to_a_new_daemon_and_takes_it_back_when_that_fails(stage):
    stage.enforcers[0].needs = 0.9
    stage.claimed = lambda key: key == address_key("COM3") and stage.now < 19.9
    assert stage.play("patience inf", "hold")[2:] == [(0.2, "supply left"), (20, "supply off")]
    assert stage.now == pytest.approx(21)


@pytest.mark.parametrize(("relays_need", "leaves_at"), [(1, 35), (99.9, 100)])
def test_a_daemon_that_stays_relieves_it_of_its_own_sources_only(stage, relays_need, leaves_at):
    stage.enforcers[0].needs, stage.enforcers[1].needs = 999, relays_need
    stage.claimed = lambda key: key == address_key("COM3") and stage.now > 5
    stage.play("patience inf", "hold")
    assert stage.now == pytest.approx(leaves_at, abs=0.21)


def test_a_later_guard_relieves_it(stage, caplog):
    stage.enforcers[0].needs, stage.relieved_at = 999, 4.9
    stage.play("patience inf", "hold")
    assert stage.shift == "the rig for inf s", "one with less patience would be no relief"
    assert (stage.now, caplog.messages) == (
        pytest.approx(5),
        [GONE, "the guard of a later daemon takes over"],
    )


@pytest.mark.parametrize(("relieved_at", "waits"), [(999, 3600), (1, 10)])
def test_it_alerts_but_once_relieved_does_not_linger_for_a_network_that_is_down(
    stage, monkeypatch, relieved_at, waits
):
    told, deadlines = [], []
    monkeypatch.setattr(guard_alerts, "time", stage)
    monkeypatch.setattr(guard_alerts, "routes_to", lambda urls: [SimpleNamespace(close=deadlines.append)])
    monkeypatch.setattr(guard_alerts.GuardAlerts, "_follow", lambda self, what: told.append(what))
    stage.enforcers[0].needs, stage.relieved_at = 5, relieved_at
    stage.play("patience inf", 'alerts {"urls":["x"]}', "hold")
    stage.guard.alerts.finish()
    assert (told, deadlines) == (["The daemon ended without turning the heat off."], [stage.now + waits])


def test_it_speaks_in_lines_and_minds_no_closed_pipe(capfd, monkeypatch):
    guard._say("ready")
    assert capfd.readouterr().out == "ready\n"
    monkeypatch.setattr(guard, "os", SimpleNamespace(write=lambda *_: os.write(-1, b"")))
    guard._say("alive")


@pytest.fixture
def main(monkeypatch):
    """Runs `main` on some input, and gives what it did."""
    did = SimpleNamespace(signals={}, said=[], heard=[], running=queue.SimpleQueue(), kills=[], loads=[])

    class Watcher:
        alerts = SimpleNamespace(finish=lambda: None)

        def __init__(self, enforcers, lease, kill, duty):
            did.sources, did.lease, did.duty = [enforcer.source for enforcer in enforcers], lease, duty
            kill("supply")

        def watch(self, lines):
            did.heard += iter(lambda: lines.get(timeout=2), None)
            guard.log.critical("a line")

    monkeypatch.setattr(guard, "Guard", Watcher)
    monkeypatch.setattr(guard, "_say", did.said.append)
    monkeypatch.setattr(guard, "kill_daemon", lambda *arguments: did.kills.append(arguments))
    monkeypatch.setattr(
        guard.Enforcer, "run", lambda self: did.running.put(threading.current_thread().daemon)
    )
    monkeypatch.setattr(visa, "resource_manager", lambda: did.loads.append("VISA"))
    monkeypatch.setattr(logging.getLogger(), "handlers", [])

    def run(text):
        with monkeypatch.context() as patch:
            patch.setattr(signal, "signal", did.signals.__setitem__)
            patch.setattr(signal, "SIGBREAK", 21, raising=False)
            patch.setattr(guard, "take_input", lambda: io.StringIO(text))
            guard.main()
        return did

    return run


@pytest.mark.parametrize("lives", [True, False])
def test_it_takes_on_every_kind_of_source(main, tmp_path, lives):
    sources = [
        {"name": "supply", "driver": "qpx1200", "options": {"address": "ASRL3::INSTR"}},
        {"name": "oven", "driver": "eurotherm", "options": {"address": "COM4", "channel": "oven"}},
        {"name": "relays", "driver": "modbus-relay", "options": {"address": "COM5", "outputs": {"lamp": 0}}},
    ]
    log, note = tmp_path / "log", tmp_path / "note"
    pid = os.getppid() if lives else 2**31 - 1
    orders = {"sources": sources, "lease": 7, "pid": pid, "log": str(log), "note": str(note)}
    did = main(f"{json.dumps(orders)}\nhold\n")
    assert [(s.name, s.options.address, s.clock.lock_step) for s in did.sources] == [
        (source["name"], source["options"]["address"], False) for source in sources
    ]
    assert [did.running.get(timeout=2) for _ in sources] == [True] * 3
    assert (did.lease, did.said, did.heard, did.loads) == (7, ["ready"], ["hold\n"], ["VISA"])
    assert [(daemon and daemon.pid, path) for daemon, path, _ in did.kills] == [
        (pid if lives else None, note)
    ]
    assert json.loads(did.duty) == sources
    assert log.read_text()[23:] == " guard: a line\n"


def test_no_signal_that_ends_the_daemon_ends_it_but_a_daemon_that_gives_no_orders_does(main):
    did = main("")
    numbers = {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", 21), 21}
    assert (did.signals, did.said) == (dict.fromkeys(numbers, signal.SIG_IGN), [])
