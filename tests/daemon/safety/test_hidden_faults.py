"""Faults that no instrument admits to, on every kind of heat source, judged from the plant's side."""

import asyncio
import contextlib

import pytest
from quick_rig import merged, rehearsal
from small_rigs import SMALL_RIGS

from thermorig.daemon.events.messages import Alarm, StateChange
from thermorig.daemon.records.recording import Recording

KELVIN = 273.15
HEATERS_MODEL = {"model": {"gain": "12 K/W", "time_constant": "80 s", "dead_time": "6 s"}}


def small(folder, name, **changes):
    rig = SMALL_RIGS[name]
    if "interface" in name:  # its imperfect plant is slow
        rig = rig._replace(
            run=merged(rig.run, {"simulate": {"imperfect": False}, "acquire": {"duration": 10}})
        )
    return rehearsal(folder, rig, fits=False, **changes)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def struck(kind, phase, at, **keys):
    return {"simulate": {"faults": [{"kind": kind, "phase": phase, "at": at, **keys}]}}


def cause_of(story):
    return (story.results[0].cause or "").partition(":")[0]


async def test_a_spare_sensor_that_runs_away_faster_than_max_rate_trips(tmp_path):
    async with small(tmp_path, "radial") as rig:
        story = await rig.play(struck("runaway_thermocouple", "heat", 10, channel="spare"))
    assert story.results[0].cause.startswith("over_temperature: spare")


async def test_a_camera_that_leaves_the_top_of_a_range_below_the_limit_trips(tmp_path):
    narrow = {"camera": {"calibration": {"range": ["10 degC", "30 degC"]}}}
    async with small(tmp_path, "radial", instruments=narrow) as rig:
        story = await rig.play()
    assert story.results[0].cause.startswith("over_temperature: surface.max is beyond")


async def test_a_spare_sensor_that_stays_bad_gets_one_warning_and_the_run_goes_on(tmp_path):
    async with small(tmp_path, "radial") as rig:
        story = await rig.play(struck("open_thermocouple", "heat", 10, channel="spare"))
    assert [(alarm.severity, alarm.cause) for alarm in story.alarms] == [("warning", "bad_channel")]
    assert "spare" in story.alarms[0].message and story.results[0].outcome == "completed"


@pytest.mark.parametrize(
    ("name", "phase", "at", "run"),
    [
        slow("radial", "heat", 8, {}),
        ("radial", "heat", 50, {}),
        slow("radial", "heat", 95, {}),
        slow("partition", "acquire", 100, {"heat": {"power": 5}}),
        ("defect", "heat", 150, {}),
        slow("defect", "heat", 295, {}),
    ],
)
async def test_a_heaters_sensor_that_freezes_trips_before_the_heater_passes_the_limit(
    tmp_path, name, phase, at, run
):
    frozen = struck("frozen_thermocouple", phase, at, channel=SMALL_RIGS[name].table["heater"]["sensor"])
    async with small(tmp_path, name, safety={"max_temperature": "190 degC"} if run else {}) as rig:
        story = await rig.play(merged(run, frozen))
        assert cause_of(story) == "sensor_stuck"
        assert rig.lab.peak_temperature < rig.apparatus.rig.bench.max_temperature + 5
    assert not story.critical


@pytest.mark.slow
async def test_so_does_one_that_freezes_just_short_of_a_setpoint_that_takes_nearly_full_power(tmp_path):
    slow = {"heat": {"setpoint": "88 degC", "timeout": "30 min"}, "simulate": {"heater_capacity": 30}}
    async with small(tmp_path, "radial", heater={"pid": {"kp": 3, "ti": 45}}, safety={"max_power": 8}) as rig:
        [result] = (await rig.play(slow)).results
        with Recording(rig.out / result.run) as sound:
            at = sound.marks["acquire"] - sound.marks["heat"] - 25
        story = await rig.play(merged(slow, struck("frozen_thermocouple", "heat", at, channel="resistor")))
        assert cause_of(story) == "sensor_stuck" and rig.lab.peak_temperature < KELVIN + 95


async def test_a_sensor_that_was_half_detached_from_the_start_trips_by_the_heaters_model(tmp_path):
    loose = struck("half_detached_thermocouple", "equilibrate", 0, channel="resistor")
    async with small(tmp_path, "heater", heater=HEATERS_MODEL) as rig:
        assert cause_of(await rig.play({"heat": {"power": 10}})) == ""
        assert cause_of(await rig.play({"heat": {"power": 10}, **loose})) == "sensor_too_cold"
        assert rig.lab.peak_temperature < KELVIN + 110


@pytest.mark.parametrize(
    ("name", "phase", "at", "hottest"), [("radial", "acquire", 60, 86), ("defect", "heat", 500, 168)]
)
async def test_a_source_that_gives_far_more_than_is_asked_trips_long_before_the_limit(
    tmp_path, name, phase, at, hottest
):
    async with small(tmp_path, name) as rig:
        assert cause_of(await rig.play(struck("excess_power", phase, at))) == "over_power"
        assert rig.lab.peak_temperature < KELVIN + hottest


@pytest.mark.parametrize("name", ["interface", slow("interface-supply"), slow("defect")])
async def test_a_run_whose_relay_has_welded_does_not_end_quietly(tmp_path, name):
    hasty = {"cool": {"within": "500 K", "timeout": "1 s"}}
    async with small(tmp_path, name) as rig:
        assert not (await rig.play(hasty)).alarms
        story = await rig.play(hasty | struck("welded_relay", "acquire" if name != "defect" else "heat", 5))
        assert rig.lab.heating and story.critical and story.results[0].outcome == "tripped"


async def test_nor_does_one_whose_sensor_had_begun_to_fall_before_the_current_came_back(tmp_path):
    async with small(tmp_path, "heater") as rig:
        story = await rig.play(struck("welded_relay", "acquire", 30))
        assert rig.lab.heating and story.critical


@pytest.mark.slow
async def test_a_lamp_whose_camera_is_lost_as_it_goes_off_is_not_taken_to_be_off(tmp_path):
    async with small(tmp_path, "interface") as rig:
        story = await rig.play(struck("frozen_frames", "cool", 0))
    assert cause_of(story) == "off_unproven"


@pytest.mark.parametrize(
    ("name", "welded", "last_word"),
    [
        slow("interface", False, None),
        ("interface", True, "cannot_confirm_off"),
        slow("defect", False, None),
        slow("defect", True, "cannot_confirm_off"),
        ("interface-supply", False, "off_unproven"),
    ],
)
async def test_a_daemon_that_is_stopped_watches_the_temperature_before_it_exits(
    tmp_path, name, welded, last_word
):
    alarms, phase = [], "heat" if name == "defect" else "acquire"

    async def stop_when_warm():
        while rig.lab.peak_temperature < KELVIN + (45 if name == "defect" else 32):
            await asyncio.sleep(0)
        rig.supervisor.abort()

    def hear(body):
        if isinstance(body, StateChange) and body.state == "heat":
            tasks.append(asyncio.create_task(stop_when_warm()))

    with contextlib.ExitStack() as stack:
        async with small(tmp_path, name) as rig:
            tasks = []
            await rig.play(struck("welded_relay", phase, 1) if welded else {}, listener=hear)
            stack.enter_context(rig.bus.listening(lambda event: alarms.append(event.body)))
    causes = [alarm.cause for alarm in alarms if isinstance(alarm, Alarm)]
    assert (causes[-1] if causes else None) == last_word


async def test_a_furnaces_remote_setpoint_is_refreshed_between_slow_ticks(tmp_path):
    async with small(tmp_path, "defect") as rig:
        story = await rig.play()
        assert rig.lab.instruments["source"].fall_backs == 0
    assert story.results[0].outcome == "completed"
