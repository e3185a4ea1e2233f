"""The heater with its keeper and its lease, on stand-ins and in no time."""

import asyncio
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from support.stand_ins import FakeGuards, FakeSource, FakeTime
from thermorig.daemon.safety import critical_alarm, keeper, lease, switch_off
from thermorig.daemon.safety import heater as module
from thermorig.daemon.safety.heater import Heater
from thermorig.daemon.safety.trip import Trip
from thermorig.drivers.clock import Clock
from thermorig.drivers.connection import Connection
from thermorig.drivers.errors import InstrumentError, LinkError
from thermorig.protocols.phase import Demand

ON, OFF = Demand(power=5), Demand()
HOT = Trip("over_temperature", "too hot")
MAY_BE_ON = "THE HEATER MAY BE ON. Go to the rig and cut its power. "
CONFIRMED = ("warning", "off_confirmed", "the heat is now confirmed off")


class Outlet:
    """A connection whose calls each wait for `delay`. Only urgent ones pass a link that is `down`."""

    def __init__(self, name):
        self.instrument, self.delay, self.down = FakeSource(name), 0.0, False

    def start(self, function, *arguments, urgent=False):
        async def job(delay):
            await asyncio.sleep(delay)
            if self.down and not urgent:
                raise LinkError("down")
            return function(*arguments)

        return asyncio.ensure_future(job(self.delay))

    call = start


class Rig:
    """It is the heater's source and clock too."""

    name, lock_step = "supply", False

    def __init__(self, monkeypatch):
        self.time = FakeTime(monkeypatch, critical_alarm, keeper, lease).drive_the_loop()
        self.guards, self.alarms, self.sleeps, self.in_run = FakeGuards(), [], [], False
        monkeypatch.setattr(switch_off, "_SETTLING_TIME", 0)
        monkeypatch.setattr(lease, "Child", self.guards)
        watch = SimpleNamespace(seconds_slept=lambda: self.sleeps.pop() if self.sleeps else 0.0)
        monkeypatch.setattr(module, "SleepWatch", lambda: watch)
        self.connection, self.bank = Outlet("supply"), Outlet("relays")
        self.supply, self.relays = self.connection.instrument, self.bank.instrument
        self.lease = lease.Lease([], Path("log"), 2.5)
        outlets = [self.connection, self.bank]
        self.heater = Heater(self, outlets, self.lease, self, self.alarm, lambda: self.in_run)

    def now(self):
        return self.time.now

    def alarm(self, alarm):
        self.alarms.append((alarm.severity, alarm.cause, alarm.message))

    def level(self, demand):
        return demand.power

    def arm(self, watchdog):
        self.supply.note(f"arm {watchdog}")

    def drive(self, level, starting):
        assert self.guards[-1].heard[-1] == "hold"
        self.supply.note(f"{'start' if starting else 'set'} {level}")
        self.supply.on = True

    def cut(self):
        switch_off.switch_off(self.supply)

    @property
    def word(self):
        return self.guards[-1].heard[-1]


@pytest.fixture
async def rig(monkeypatch):
    rig = Rig(monkeypatch)
    yield rig
    rig.lease.ready = lambda: asyncio.sleep(0)
    await rig.heater.close()


@pytest.fixture
async def armed(rig):
    await rig.heater.arm(3)
    return rig.heater


@pytest.fixture
async def heating(armed):
    await armed.apply(ON)
    return armed


@pytest.fixture(params=["heat", "relay"])
def turn_on(request, rig, armed):
    """All that follows from the lease holds for the heat and for any relay."""
    return lambda: armed.apply(ON) if request.param == "heat" else armed.close_relay(rig.bank, "next")


def anything_on(rig):
    return rig.supply.on or any(rig.relays.relays.values())


async def test_there_is_no_heat_before_arming_which_begins_with_off(rig):
    heater = rig.heater
    await heater.apply(ON)
    assert (heater.on_since, heater.off_since, heater.obeyed_at, heater.stops) == (None, None, 0, 0)
    await heater.arm(3)
    assert rig.supply.calls == ["turn_off", "is_off", "arm 3"]
    assert (heater.off_since, heater.stops, rig.word, rig.alarms) == (1000, 1, "release", [])


async def test_heat_is_started_once_then_set_and_cut(rig, heating):
    await asyncio.sleep(9)
    await heating.apply(Demand(power=0))
    assert (heating.on_since, heating.off_since, heating.obeyed_at, heating.trip) == (1000, None, 1009, None)
    rig.connection.down = True
    await heating.apply(OFF)
    await heating.apply(OFF)
    assert rig.supply.calls[3:] == ["start 5", "set 0", "turn_off", "is_off"]
    assert (heating.on_since, heating.off_since, rig.word, heating.stops) == (None, 1009, "release", 1)
    rig.connection.down = False
    await heating.apply(ON)
    assert (rig.supply.on, heating.on_since) == (True, 1009)


async def test_a_trip_is_told_once_and_forbids_heat_until_it_is_reset_and_the_heater_armed(rig, heating):
    heating.latch(HOT)
    heating.latch(Trip("another", "cause"))
    await heating.arm(4)
    await heating.apply(ON)
    assert not await heating.close_relay(rig.bank, "next")
    assert (anything_on(rig), heating.trip, rig.alarms, heating.stops) == (False, HOT, [("trip", *HOT)], 4)
    heating.reset()
    await heating.apply(ON)
    assert not rig.supply.on and "arm 4" not in rig.supply.calls
    await heating.arm(4)
    await heating.apply(ON)
    assert rig.supply.on


async def test_off_does_not_wait_for_a_listener_that_blocks_the_loop(monkeypatch):
    monkeypatch.setattr(lease, "Child", FakeGuards())
    supply, off, in_time = FakeSource(), threading.Event(), []
    supply.turn_off, outlet = off.set, Connection(supply)
    held = lease.Lease([], Path("log"), 2.5)
    heater = Heater(None, [outlet], held, Clock(), lambda alarm: in_time.append(off.wait(5)), bool)
    heater.latch(HOT)
    assert in_time == [True]
    await outlet.close()
    await heater.off()
    assert (await heater.off(), heater.maybe_on) == (False, "supply: the connection is closed")
    await heater.close()


async def test_off_tries_a_link_that_other_calls_have_given_up(rig, heating):
    rig.connection.down = True
    assert await heating.off()
    assert not rig.supply.on


async def test_a_stop_while_arming_is_not_undone(rig):
    rig.arm = lambda watchdog: rig.heater.stop()
    await rig.heater.arm(3)
    await rig.heater.apply(ON)
    assert "start 5" not in rig.supply.calls


@pytest.mark.parametrize("event", ["stop", "freeze", "expiry"])
async def test_an_on_that_waits_its_turn_is_asked_about_again(rig, armed, turn_on, event):
    turning_on = asyncio.ensure_future(turn_on())
    while rig.word != "hold":
        await asyncio.sleep(0)
    {"stop": armed.stop, "freeze": lambda: rig.time.sleep(3), "expiry": lambda: rig.guards[0].say("expired")}[
        event
    ]()
    assert not await turning_on
    assert ("start 5" in rig.supply.calls, "switch" in rig.relays.calls, armed.on_since) == (
        False,
        False,
        None,
    )


async def test_a_stop_during_the_on_command_wins(rig, armed):
    rig.drive = lambda *_: armed.stop()
    await armed.apply(ON)
    assert armed.on_since is None


async def test_a_source_that_fails_to_start_trips_but_one_lost_setting_does_not(rig, heating):
    rig.supply.failures = dict.fromkeys(["set 5", "start 5"], LinkError("no reply"))
    await asyncio.sleep(1)
    await heating.apply(ON)
    assert (heating.trip, heating.obeyed_at) == (None, 1000)
    await heating.apply(OFF)
    await heating.apply(ON)
    assert heating.trip == ("source_lost", "supply did not turn on: no reply")


async def test_a_frozen_daemon_trips_when_it_wakes(rig, armed, turn_on):
    await turn_on()
    rig.time.sleep(3)
    await asyncio.sleep(0.01)
    assert (armed.trip.cause, anything_on(rig)) == ("lease_expired", False)
    assert rig.guards[0].heard[-3:] == ["hold", "help", "release"]


async def test_a_lost_guard_ends_the_heat_and_is_replaced(rig, armed, turn_on):
    await turn_on()
    rig.guards[0].running = False
    await asyncio.sleep(0.3)
    assert (armed.trip.cause, anything_on(rig)) == ("guard_lost", False)
    await asyncio.sleep(5)
    assert len(rig.guards) == 2


async def test_nothing_is_turned_on_without_a_guard(rig, armed, turn_on):
    rig.guards[0].running = rig.guards.answering = False
    assert not await turn_on()
    assert (armed.trip.cause, "guard process" in armed.trip.message) == ("guard_lost", True)
    assert not anything_on(rig) and "hold" not in rig.guards[-1].heard


async def test_a_guard_is_not_changed_under_heat(rig, heating):
    rig.guards[0].running = False
    assert not await heating.close_relay(rig.bank, "next")
    assert (heating.trip.cause, len(rig.guards)) == ("guard_lost", 1)


async def test_a_late_tick_trips_counting_from_when_the_lease_was_taken(rig, armed, turn_on):
    armed.expect_tick(4)
    await asyncio.sleep(9)
    await turn_on()
    for _ in range(2):
        await asyncio.sleep(3.9)
        assert anything_on(rig)
        armed.expect_tick(4)
    await asyncio.sleep(4.3)
    assert (armed.trip, anything_on(rig)) == (("loop_stalled", "the control loop has stalled"), False)


async def test_the_lease_lasts_until_the_heat_is_off_and_every_relay_is_read_back_open(rig, heating):
    assert [await heating.close_relay(rig.bank, name) for name in ("door", "fan")] == [True, True]
    rig.bank.down = True
    await heating.open_relay(rig.bank, "door")
    assert (rig.word, heating.on_since, rig.relays.relays) == ("hold", 1000, {"door": False, "fan": True})
    await heating.apply(OFF)
    rig.relays.stuck = True
    with pytest.raises(InstrumentError, match="fan is still closed"):
        await heating.open_relay(rig.bank, "fan")
    assert rig.word == "hold"
    rig.relays.stuck = False
    await heating.open_relay(rig.bank, "fan")
    assert rig.word == "release"


@pytest.mark.parametrize("stopped_again", [False, True])
async def test_a_relay_waits_for_an_off_that_is_under_way(rig, stopped_again):
    rig.connection.delay = 1
    rig.heater.stop()
    if stopped_again:
        asyncio.get_running_loop().call_later(0.5, rig.heater.stop)
    assert await rig.heater.close_relay(rig.bank, "next") != stopped_again
    await asyncio.sleep(9)
    assert (anything_on(rig), rig.word) == ((False, "release") if stopped_again else (True, "hold"))


async def test_a_slow_off_gets_help_and_a_stuck_one_the_alarm(rig, heating):
    heating.expect_tick(0.5)
    rig.connection.delay = 99
    heating.stop()
    await asyncio.sleep(1.6)
    assert (rig.word, heating.on_since, heating.trip, heating.turning_off) == ("hold", None, None, True)
    await asyncio.sleep(0.2)
    assert (rig.word, rig.relays.calls.count("turn_off")) == ("help", 2)
    assert not await heating.off()
    assert (rig.time.now, heating.maybe_on) == (1008, "supply: its driver is stuck")


async def test_off_that_is_not_confirmed_is_tried_and_told_again_until_it_is(rig, heating):
    rig.supply.stuck, rig.relays.failures = True, {"turn_off": LinkError("no reply")}
    await heating.apply(OFF)
    why = "supply: it is still on after the command to turn off; relays: no reply"
    critical = ("critical", "cannot_confirm_off", MAY_BE_ON + why)
    assert heating.trip == ("cannot_confirm_off", f"off is not confirmed: {why}")
    assert (heating.off_since, rig.word, rig.alarms) == (None, "help", [critical])
    await asyncio.sleep(59.9)
    assert rig.alarms == [critical] and rig.guards[0].heard.count("help") > 2 * 200
    await asyncio.sleep(0.2)
    rig.supply.stuck, rig.relays.failures = False, {}
    await asyncio.sleep(1)
    assert (rig.alarms, rig.word, heating.maybe_on) == ([critical, critical, CONFIRMED], "release", None)


async def test_one_sources_late_answer_does_not_end_the_tries_on_another(rig, heating):
    rig.connection.delay, rig.relays.failures = 9, {"turn_off": LinkError("no reply")}
    cutting = asyncio.ensure_future(heating.apply(OFF))
    await asyncio.sleep(0.1)
    rig.connection.delay = 0
    heating.latch(HOT)
    await cutting
    assert (rig.word, heating.off_since, heating.trip) == ("help", None, HOT)


async def test_a_sign_of_heat_outweighs_the_sources_word(rig, armed):
    critical = ("critical", "cannot_confirm_off", MAY_BE_ON + "too hot")
    for _ in range(61):
        armed.witness(HOT)
        await asyncio.sleep(1)
    assert (rig.alarms, armed.stops) == ([("trip", *HOT), critical, critical], 3)
    assert not await armed.off()
    for sign in None, None, HOT:
        armed.witness(sign)
    armed.raise_critical_alarm()
    assert (rig.alarms[3:], armed.stops) == ([CONFIRMED, critical, critical], 5)


async def test_it_leaves_with_the_heat_off_or_with_a_guard_that_helps(rig, heating):
    rig.supply.stuck, rig.guards[0].running = True, False
    await heating.close()
    assert (len(rig.guards), rig.word) == (2, "help")
    rig.supply.stuck = False
    await heating.close()
    assert (rig.supply.on, rig.word, asyncio.all_tasks()) == (False, "release", {asyncio.current_task()})


SLEPT = ("pc_slept", "the PC slept for 40 s, with nothing watching the rig; turn its sleep off")


@pytest.mark.parametrize(
    ("in_run", "lock_step", "alarms"),
    [(True, False, [("trip", *SLEPT)]), (False, False, [("warning", *SLEPT)]), (True, True, [])],
)
async def test_a_sleep_trips_a_run_and_is_a_warning_between_runs(rig, in_run, lock_step, alarms):
    rig.sleeps, rig.in_run, rig.lock_step = [40], in_run, lock_step
    await asyncio.sleep(0.3)
    assert rig.alarms == alarms


async def test_a_sleep_is_named_before_what_it_causes_and_told_after_another_trip_too(rig, armed, turn_on):
    await turn_on()
    rig.sleeps = [40]
    armed.latch(Trip("sensor_stale", "no reading for 40 s"))
    rig.sleeps = [40]
    await asyncio.sleep(0.3)
    assert (rig.alarms, anything_on(rig)) == ([("trip", *SLEPT), ("warning", *SLEPT)], False)


async def test_no_heat_starts_after_a_sleep(rig, armed):
    rig.sleeps, rig.in_run = [40], True
    await armed.apply(ON)
    assert "start 5" not in rig.supply.calls
