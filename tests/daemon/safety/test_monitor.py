"""That each check is wired in. The checks' own tests say what they find."""

import math

import pytest

from support.heaters import Watched, first, sample
from thermorig.daemon.safety.checks.heat_stopped import UNPROVEN
from thermorig.daemon.safety.sources import SourceStatus
from thermorig.daemon.safety.trip import Trip
from thermorig.drivers.clock import Clock
from thermorig.drivers.eurotherm import Eurotherm, EurothermOptions
from thermorig.drivers.samples import Quality, Reading


def run(rig, temperatures, power=lambda tick: 10, start=0):
    """When it first trips, and why. The heat comes on after the first reading."""
    ticks = enumerate(temperatures, start)
    found = first(rig.tick(1 + t, power(t) if t > start else None, heater=kelvin) for t, kelvin in ticks)
    return found and (found[0], found[1].cause)


def test_the_first_cause_is_latched_once():
    rig = Watched()
    for time in (1, 2):
        rig.tick(time, 10, SourceStatus(time, True, 10, trip="its own"), heater=400)
    assert [trip.cause for trip in rig.latched] == ["over_temperature"]


def test_a_cameras_ceiling_and_the_sources_report_are_checked():
    rig = Watched()
    beyond = (Reading(t, 350, Quality.OUT_OF_RANGE) for t in range(3))
    assert first(rig.tick(reading.time, heater=300, hottest=reading) for reading in beyond)[0] == 2
    assert Watched().tick(5, 10, SourceStatus(5, True, 0, trip="its own"), heater=300).cause == "supply_trip"


def test_needed_sensors_are_checked_only_while_the_run_depends_on_them():
    def trip(after):
        rig = Watched(max_gap=10)
        rig.monitor.depend_on(["other"], {"other": 3})
        after(rig.monitor)
        return first(rig.tick(t, heater=300, other=math.nan) for t in range(20))

    assert trip(lambda monitor: None)[0] == 14
    assert trip(lambda monitor: monitor.stop_depending()) is trip(lambda monitor: monitor.restart()) is None
    rig = Watched()
    rig.monitor.depend_on([], {})
    assert rig.tick(2, 10, heater=Reading(2, quality=Quality.OPEN)).cause == "sensor_open"


@pytest.mark.parametrize("source", ["supply", "furnace", "relay"])
def test_the_heaters_sensor_is_held_against_the_power_of_every_source(source):
    assert run(Watched(source), [300] * 40) == (31, "no_warming")
    rig = Watched(source)
    assert run(rig, [300] + [301] * 40) == (32, "sensor_stuck") and rig.trip.message.startswith("heater has")
    assert run(Watched(source), [300] + [301] * 40, lambda t: 9) is None
    rig = Watched(source, limit=350)
    creeping = lambda t: 10 if t <= 40 else 4 if t <= 100 else 6  # noqa: E731
    assert run(rig, [300 + min(t, 40) for t in range(200)], creeping) == (132, "sensor_stuck")
    assert rig.trip.message.startswith("heater stays at")
    rig = Watched(source, model={"gain": 10, "time_constant": 50})
    assert run(rig, [290 + t / 2 for t in range(40)]) == (7, "sensor_too_cold")
    assert rig.trip.message.startswith("heater reads")


def test_power_that_a_source_reports_with_the_heat_off_is_not_held_against_the_sensor():
    rig = Watched()
    for time in range(1, 99):
        rig.monitor.check(sample(time, heater=300, power=10), time, 1)
    assert rig.trip is None


def test_a_reading_that_is_late_has_not_stuck():
    rig = Watched()
    run(rig, range(300, 330))
    assert first(rig.tick(time, 10, heater=Reading(30, 329)) for time in range(31, 50)) is None


def test_a_sensor_that_stands_once_the_heat_is_off_has_not_stuck():
    rig = Watched(model={"gain": 1, "time_constant": 5})
    assert run(rig, [300 + min(t, 30) for t in range(50)], lambda t: 10 if t <= 30 else None) is None


@pytest.mark.parametrize(
    ("source", "power", "trips"), [("furnace", 10, True), ("furnace", None, False), ("relay", 10, False)]
)
def test_a_furnace_is_judged_by_its_own_sensor_while_it_heats(source, power, trips):
    controller = Eurotherm("furnace", EurothermOptions(address="COM1", channel="other"), Clock())
    rig = Watched(source, instrument=controller)
    trip = rig.tick(5, power, SourceStatus(5, True, 10, asked=350), heater=300, other=370)
    assert (trip and trip.cause) == ("over_power" if trips else None)


def test_signs_of_heat_are_passed_on_even_after_a_trip():
    rig = Watched()
    rig.trip = Trip("earlier", "")
    for time in (1, 3):
        rig.tick(time, status=SourceStatus(time, False, 0, current=1, flowing=True), heater=320)
    assert rig.sign.cause == "on_unasked"
    rig.tick(4, heater=330)
    assert rig.sign.cause == "warming_while_off"


def test_heat_that_was_asked_for_is_no_such_sign():
    rig = Watched()
    for time in range(1, 9):
        rig.tick(time, 10, SourceStatus(time, True, 10, current=1, flowing=True), heater=320 + time)
    assert rig.sign is None


def test_a_source_that_reports_on_after_it_was_confirmed_off_is_turned_off_again():
    rig = Watched()
    rig.off_since = 5
    assert rig.tick(6, status=SourceStatus(5, True, 10), heater=300) is None
    assert rig.tick(6, status=SourceStatus(6, False, 0), heater=300) is None
    trip = rig.tick(7, status=SourceStatus(7, True, 10), heater=300)
    assert trip == ("on_unasked", "source is on, though it was turned off")


def heated(source="relay"):
    rig = Watched(source)
    assert not rig.monitor.heat_unproven
    run(rig, [300, 320, 330, 335, 337, 338])
    return rig


def test_the_heat_is_unproven_until_it_is_seen_to_stop_across_a_restart_too():
    rig = heated()
    rig.monitor.restart()
    for time in range(7, 400):
        rig.tick(time, heater=338)
    assert rig.monitor.heat_unproven and rig.sign.cause == "warm_while_off"
    rig.tick(400, heater=330)
    assert not rig.monitor.heat_unproven and rig.sign is None


def test_a_current_that_still_flows_leaves_the_heat_unproven():
    rig = Watched("supply")
    rig.tick(1, status=SourceStatus(1, False, 0, current=1, flowing=True), heater=300)
    assert rig.monitor.heat_unproven


def test_heat_that_came_and_went_between_two_ticks_counts():
    rig = Watched()
    rig.tick(1, heater=300)
    rig.obeyed_at = 1.5
    assert rig.monitor.heat_unproven
    assert first(rig.tick(t, heater=300) or not rig.monitor.heat_unproven for t in range(2, 99)) == (30, True)


@pytest.mark.parametrize(("source", "trips"), [("relay", True), ("furnace", True), ("supply", False)])
def test_where_no_sensor_can_tell_only_a_supply_gets_by_with_a_warning(source, trips):
    rig = heated(source)
    for time in range(7, 99):
        rig.tick(time, heater=math.nan)
    assert (rig.latched, rig.warnings) == (([UNPROVEN], []) if trips else ([], [UNPROVEN]))


def test_a_sensor_that_has_tripped_the_run_is_not_believed_about_the_cooling():
    rig = Watched()
    run(rig, [300 + min(t, 30) for t in range(50)])
    for time in range(50, 500):
        rig.tick(time, heater=330)
    assert (rig.trip.cause, rig.sign, rig.warnings) == ("sensor_stuck", None, [UNPROVEN])
