import pytest

from support.stand_ins import FakeSource, FakeTime
from thermorig.daemon.safety import switch_off as module
from thermorig.daemon.safety.switch_off import StillOn, release, switch_off
from thermorig.drivers.clock import LockStepClock


@pytest.fixture
def time(monkeypatch):
    return FakeTime(monkeypatch, module)


@pytest.fixture
def source():
    source = FakeSource()
    source.on, source.relays = True, {"door": True, "fan": True}
    return source


def test_off_is_commanded_and_then_read_back(time, source):
    switch_off(source)
    assert (source.calls, time.now) == (["turn_off", "is_off"], 1000)


def test_a_controller_may_take_a_moment_to_act(time, source):
    source.is_off = lambda: time.now > 1000.25
    switch_off(source)
    assert time.now == pytest.approx(1000.3)


@pytest.mark.parametrize(("lock_step", "waited"), [(False, 1), (True, 0)])
def test_a_source_that_stays_on_is_an_error(time, source, lock_step, waited):
    source.stuck, source.clock = True, LockStepClock() if lock_step else source.clock
    with pytest.raises(StillOn, match=r"^it is still on after the command to turn off$"):
        switch_off(source)
    assert time.now == pytest.approx(1000 + waited, abs=0.11 * waited)


def test_one_relay_is_released_and_read_back(time, source):
    release(source, "door")
    assert source.relays == {"door": False, "fan": True}
    source.stuck = True
    with pytest.raises(StillOn, match=r"^fan is still closed"):
        release(source, "fan")
