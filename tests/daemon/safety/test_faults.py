"""Each fault strikes a whole simulated experiment, over the wire."""

import os
import shutil
import signal
from dataclasses import replace

import numpy as np
import pytest
import pytest_asyncio
from quick_rig import rehearsal
from soak import soak

from thermorig.daemon.events.messages import StateChange
from thermorig.daemon.records.database import Database
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.result_file import load_result
from thermorig.daemon.results.run_result import analyze_run

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def rig(tmp_path_factory):
    async with rehearsal(tmp_path_factory.mktemp("faults"), timeout=0.5) as rehearsed:
        yield rehearsed


def struck(kind, phase="acquire", at=20, **keys):
    return {"simulate": {"faults": [{"kind": kind, "phase": phase, "at": at, **keys}]}}


def on_entering(state, action):
    return lambda body: isinstance(body, StateChange) and body.state == state and action()


async def test_a_sound_run_goes_through_its_states_and_gives_the_same_numbers_off_line(rig):
    story = await rig.play({"accept": {"k": [0.1, 0.2]}})
    [result] = story.results
    assert [change.state for change in story.states] == ["equilibrate", "heat", "acquire", "cool"]
    assert (result.outcome, result.fit.valid, result.verdict, story.alarms) == ("completed", True, "pass", [])
    assert result.parameters["k"].value == pytest.approx(0.15, rel=0.02)
    assert result.parameters["rho_cp"].value == pytest.approx(1.5e6, rel=0.02)
    assert not rig.lab.heating
    assert load_result(rig.out / result.run) == result
    with Recording(rig.out / result.run) as run:
        again = analyze_run(run)
        assert np.diff(run.frame_times[1 : run.frame_times.searchsorted(run.marks["cool"])]) == pytest.approx(
            5
        )
        assert np.diff(run.series("surface").time) == pytest.approx(1)
    assert again.model_dump(exclude={"figures", "seal"}) == result.model_dump(exclude={"figures", "seal"})


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (struck("open_thermocouple", channel="resistor"), "sensor_open"),
        (struck("open_thermocouple", channel="inner"), "sensor_open"),
        (struck("detached_thermocouple", channel="resistor"), "sensor_jump"),
        (struck("detached_thermocouple", "heat", 15, channel="resistor"), "no_warming"),
        (struck("detached_thermocouple", "equilibrate", 0, channel="resistor"), "no_warming"),
        (struck("disconnect", instrument="controller", duration=20), "sensor_stale"),
        (struck("frozen_frames", "heat"), "sensor_stale"),
        (struck("supply_trip"), "supply_trip"),
        (struck("broken_heater"), "current_mismatch"),
        (struck("shorted_heater"), "current_mismatch"),
    ],
)
async def test_a_fault_trips_latches_and_is_recorded_while_the_rig_cools(rig, run, cause):
    story = await rig.play(run, {})
    [result] = story.results
    assert (result.outcome, result.cause.partition(":")[0], result.fit.valid) == ("tripped", cause, False)
    assert [alarm.cause for alarm in story.alarms if alarm.severity != "warning"] == [cause]
    assert story.states[-1].state == "fault"
    assert not rig.lab.heating
    assert rig.supervisor.queue().held.startswith(cause)
    assert [item.status for item in rig.supervisor.queue().items] == ["failed", "pending"]
    with Recording(rig.out / result.run) as stored:
        [trip] = [event for event in stored.events if event.kind == "trip"]
        assert stored.samples("ambient").time[-1] >= trip.time + 59
        assert stored.marks["stopped"] == trip.time
        assert analyze_run(stored).outcome == "tripped"


async def test_the_temperature_limit_ends_the_heat(rig):
    story = await rig.play({"heat": {"setpoint": "109.9 degC"}, "simulate": {"heater_capacity": 4}})
    assert story.results[0].cause.startswith("over_temperature: resistor")
    assert rig.lab.peak_temperature < 273.15 + 115
    assert not rig.lab.heating


async def test_an_output_stuck_on_sounds_the_loudest_alarm_until_it_obeys(rig):
    story = await rig.play(struck("stuck_on", "cool", 2, duration=30))
    causes = [(alarm.severity, alarm.cause) for alarm in story.alarms]
    assert causes.index(("critical", "cannot_confirm_off")) < causes.index(("warning", "off_confirmed"))
    assert story.results[0].outcome == "tripped"
    assert not rig.lab.heating


@pytest.mark.parametrize(("meter_works", "sign"), [(True, "A flows"), (False, "has warmed")])
async def test_heat_that_the_supply_denies_sounds_the_loudest_alarm_too(rig, monkeypatch, meter_works, sign):
    supply = rig.apparatus.heater.source.connection.instrument
    status = supply.status

    def lying():
        true = status()
        return replace(true, output_on=False, current=true.current * meter_works)

    def begin_to_lie():
        monkeypatch.setattr(supply, "is_off", lambda: True)
        monkeypatch.setattr(supply, "status", lying)

    stuck = {**struck("stuck_on", "cool", 60, duration=60), "cool": {"within": "5 K", "timeout": "10 min"}}
    story = await rig.play(stuck, listener=on_entering("cool", begin_to_lie))
    [critical] = [alarm for alarm in story.alarms if alarm.severity == "critical"]
    assert sign in critical.message
    assert "off_confirmed" in [alarm.cause for alarm in story.alarms] and not rig.lab.heating


async def test_a_supply_that_comes_back_on_while_too_hot_is_turned_off_again(rig, monkeypatch):
    tick, source = rig.apparatus.tick, rig.apparatus.heater.source

    async def someone_turns_it_on(*args, **keys):
        monkeypatch.undo()
        await source.connection.call(source.drive, 24.0, True)
        return await tick(*args, **keys)

    hot = {"heat": {"setpoint": "109.9 degC"}, "simulate": {"heater_capacity": 4}}
    await rig.play(
        hot,
        listener=on_entering(
            "fault", lambda: monkeypatch.setattr(rig.apparatus, "tick", someone_turns_it_on)
        ),
    )
    assert rig.lab.peak_temperature < 273.15 + 115
    assert not rig.lab.heating


async def test_a_supply_that_goes_away_is_turned_off_when_it_returns(rig):
    story = await rig.play(struck("disconnect", instrument="supply", duration=20))
    assert story.results[0].cause.startswith("source_lost")
    assert story.critical and not story.heat_unannounced
    assert not rig.lab.heating


@pytest.mark.parametrize(
    ("run", "channel"),
    [
        (struck("disconnect", instrument="scanner", duration=10), "inner"),
        (struck("late_reply", instrument="scanner", duration=1), "inner"),
        (struck("garbage", instrument="meter", duration=3), "ambient"),
        (struck("shutter_pause", duration=4), "surface"),
    ],
)
async def test_a_short_loss_leaves_a_marked_gap_and_the_run_goes_on(rig, run, channel):
    [result] = (await rig.play(run)).results
    assert (result.outcome, result.fit.valid) == ("completed", True)
    assert result.parameters["k"].value == pytest.approx(0.15, rel=0.02)
    with Recording(rig.out / result.run) as stored:
        gap = np.isnan(stored.series(channel).values)
    assert 0 < gap.sum() < 30


async def test_a_specimen_that_never_settles_is_not_heated(rig):
    story = await rig.play({"equilibrate": {"max_difference": "0.0001 K", "timeout": "60 s"}})
    assert story.results[0].outcome == "failed"
    assert "time limit" in story.results[0].cause
    assert [change.state for change in story.states] == ["equilibrate"]


async def test_a_setpoint_below_the_room_fails_the_run_unheated(rig):
    [result] = (await rig.play({"heat": {"setpoint": "15 degC"}})).results
    assert (result.outcome, "raise heat.setpoint" in result.cause, result.timing.heating_time) == (
        "failed",
        True,
        None,
    )


async def test_a_bug_in_the_loop_ends_with_the_heat_off(rig, monkeypatch):
    story = await rig.play(
        listener=on_entering("acquire", lambda: monkeypatch.setattr(rig.apparatus, "tick", None))
    )
    assert story.results[0].cause.startswith("software_fault")
    assert not rig.lab.heating


async def test_a_full_disk_ends_the_run_and_keeps_what_was_stored(rig, monkeypatch):
    def fill():
        store = Database.add_readings

        def on_a_full_disk(database, readings):
            database._db.execute("PRAGMA max_page_count = 1")  # SQLite's own "database or disk is full"
            store(database, readings)

        monkeypatch.setattr(Database, "add_readings", on_a_full_disk)

    endless = {"acquire": {"window": "10 h", "timeout": "10 h"}}
    [result] = (await rig.play(endless, listener=on_entering("acquire", fill))).results
    assert result.cause.startswith("disk_full") and "disk is full" in result.cause
    assert not rig.lab.heating
    with Recording(rig.out / result.run) as stored:
        assert len(stored.samples("inner").time) > 0


async def test_a_run_that_would_not_fit_the_disk_does_not_begin(rig, monkeypatch):
    usage = shutil.disk_usage(rig.out)._replace(free=100e6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    story = await rig.play()
    assert (story.results, story.states) == ([], [])
    assert "100 MB free" in story.alarms[0].message
    assert [item.status for item in rig.supervisor.queue().items] == ["pending"]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="POSIX signals")
async def test_a_hung_inversion_costs_only_that_inversion(rig, monkeypatch):
    def freeze():
        monkeypatch.setattr(rig.worker, "_timeout", 0.5)
        os.kill(rig.worker._child._process.pid, signal.SIGSTOP)

    await rig.play()  # which starts the worker
    [hung] = (await rig.play({"estimates": {"every": "9 h"}}, listener=on_entering("heat", freeze))).results
    monkeypatch.undo()
    assert (hung.outcome, hung.fit.valid, "longer than" in hung.fit.reason) == ("completed", False, True)
    with Recording(rig.out / hung.run) as stored:
        assert analyze_run(stored).fit.valid
    assert (await rig.play()).results[0].fit.valid


async def test_a_supply_that_was_lost_for_long_troubles_no_later_run(rig):
    await rig.play(struck("disconnect", "equilibrate", 10, instrument="supply"))
    assert (await rig.play()).results[0].outcome == "completed"


@pytest.mark.slow
async def test_a_short_soak(tmp_path):
    tally = await soak(tmp_path, [1, 3, 4, 7, 8, 10, 13, 15, 16, 38])
    assert (tally.rigs.total(), tally.violations) == (10, [])
