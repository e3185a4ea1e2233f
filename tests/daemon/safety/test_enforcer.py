import threading

import pytest

from support.stand_ins import FakeSource, FakeTime
from thermorig.daemon.safety import switch_off
from thermorig.daemon.safety.enforcer import Enforcer
from thermorig.drivers.errors import InstrumentError, LinkError


@pytest.fixture
def source(monkeypatch):
    FakeTime(monkeypatch, switch_off)
    return FakeSource()


@pytest.fixture
def enforcer(source):
    enforcer = Enforcer(source)
    enforcer.start()
    return enforcer


def test_it_touches_nothing_until_started_or_once_stopped(source):
    enforcer = Enforcer(source)
    assert enforcer.step() is None
    enforcer.start()
    enforcer.stop()
    assert (enforcer.step(), source.calls, enforcer.settled) == (None, [], False)
    assert not enforcer.is_shut_out(99)


def test_off_is_commanded_first_and_settled_by_a_second_look(source, enforcer, caplog):
    assert (enforcer.step(), enforcer.settled) == (0.2, False)
    enforcer.start()
    assert (enforcer.step(), enforcer.settled) == (1.0, True)
    assert source.calls == ["open", "turn_off", "is_off", "close", "open", "is_off", "close"]
    assert caplog.messages == ["supply: is off"]


def test_an_on_that_was_under_way_is_undone(source, enforcer):
    enforcer.step()
    source.on = True
    enforcer.step()
    assert not source.on


def test_a_source_that_does_not_answer_is_sent_off_blind_and_the_count_starts_anew(source, enforcer, caplog):
    enforcer.step()
    source.calls, source.failures = [], {"open": LinkError("no reply")}
    assert [enforcer.step(), enforcer.step()] == [0.2, 0.2]
    assert source.calls == ["open", "turn_off_blind", "close"] * 2
    source.failures = {"turn_off": KeyError()}
    enforcer.step()
    source.failures = {}
    assert [enforcer.step(), enforcer.step()] == [0.2, 1.0]
    told = "is off", "CANNOT CONFIRM OFF: no reply", "CANNOT CONFIRM OFF: KeyError()", "is off"
    assert caplog.messages == [f"supply: {news}" for news in told]


@pytest.mark.parametrize("opens", [True, False])
def test_a_try_that_is_overtaken_by_a_stop_sends_nothing_and_counts_for_nothing(
    source, enforcer, caplog, opens
):
    source.open = lambda: (enforcer.stop(), opens or 1 / 0)
    enforcer.step()
    assert (source.calls, caplog.messages) == (["close"], [])
    enforcer.start()
    assert enforcer.is_shut_out(2)


def test_each_start_is_told_of(enforcer, caplog):
    for _ in range(2):
        enforcer.step()
        enforcer.stop()
        enforcer.start()
    assert caplog.messages == ["supply: is off"] * 2


@pytest.mark.parametrize("call", ["open", "turn_off"])
def test_it_is_shut_out_sooner_by_a_failure_than_by_silence(source, enforcer, call):
    assert [enforcer.is_shut_out(waited) for waited in (1.5, 1.51)] == [False, True]
    source.failures = {call: InstrumentError("another interface has it")}
    enforcer.step()
    assert [enforcer.is_shut_out(waited) for waited in (0.8, 0.81)] == [False, True]


def test_a_failure_counts_before_the_blind_off_is_through(source, enforcer):
    source.failures = {"open": LinkError("refused")}
    source.turn_off_blind = lambda: source.note(enforcer.is_shut_out(1))
    enforcer.step()
    assert source.calls == ["open", True, "close"]


@pytest.mark.parametrize("stuck", [False, True])
def test_once_the_source_has_taken_the_command_no_link_is_in_the_way(source, enforcer, stuck):
    source.on, source.stuck = True, stuck
    enforcer.step()
    source.failures = {"open": LinkError("the cable is out")}
    enforcer.step()
    assert not enforcer.is_shut_out(99)


@pytest.mark.parametrize(
    ("address", "exclusive"),
    [("/tmp/tty", False), ("ASRL/tmp/tty::INSTR", False), ("COM3", True), ("ASRL3", True)],
)
def test_only_on_windows_is_a_serial_port_exclusive(source, enforcer, address, exclusive):
    source.options.address = address
    assert enforcer.is_shut_out(99) == exclusive


def test_its_thread_is_woken_at_once_and_then_keeps_its_pace(source):
    enforcer, pauses, stepped = Enforcer(source), iter([None, 0.001, None]), threading.Semaphore(0)

    def step():
        stepped.release()
        return next(pauses, None)

    enforcer.step = step
    threading.Thread(target=enforcer.run, daemon=True).start()
    assert stepped.acquire(timeout=5)
    enforcer.start()
    assert stepped.acquire(timeout=5) and stepped.acquire(timeout=5)
    assert not stepped.acquire(timeout=0.02)
