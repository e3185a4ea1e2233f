import math

import pytest

from support.heaters import heat, limits, replay
from thermorig.daemon.safety.checks.climb import Climb, Prospect
from thermorig.daemon.safety.checks.heating_history import HeatingHistory
from thermorig.daemon.safety.checks.power_creep import PowerCreep
from thermorig.daemon.safety.checks.stuck_sensor import StuckSensor


def stuck(rises, power=10, full_power=20, level_for=400, **keys):
    """For how many seconds the last rise has stood when it trips, and the trip."""
    history = HeatingHistory(0.5)
    check = StuckSensor("heater", history, full_power, limits(**keys))
    found = replay(history, check.check, [300 + r for r in [*rises, *[rises[-1]] * level_for]], power)
    return found and (found[0] - len(rises) + 1, found[1])


def ramp(slope, seconds):
    return [slope * t for t in range(seconds + 1)]


def lag(rise, time_constant, seconds):
    return [-rise * math.expm1(-t / time_constant) for t in range(seconds + 1)]


def test_a_ramp_that_stops_dead_trips_in_the_time_that_its_last_four_bands_took():
    stood = "heater has stood at 56.9 °C for 17 s with 1500 W going in; has it frozen?"
    assert stuck(ramp(0.125, 240), 1500, 3000) == (17, ("sensor_stuck", stood))


def test_it_waits_four_times_as_long_as_the_sensor_took_to_answer_or_has_paused():
    assert stuck(ramp(1, 30))[0] == 6
    assert stuck([0] * 19 + ramp(1, 30))[0] == 81
    assert stuck([*ramp(1, 9), *[10] * 5, *range(11, 40)])[0] == 21
    assert stuck([*ramp(1, 9), *[10] * 5, *range(11, 40)], warming_time=12)[0] == 13


@pytest.mark.parametrize("rise", [2.5, 5, 30, 400])
@pytest.mark.parametrize("time_constant", [3, 30, 150])
def test_a_heater_that_levels_off_smoothly_is_no_fault(rise, time_constant):
    assert stuck(lag(rise, time_constant, 8 * time_constant), full_power=10) is None


@pytest.mark.parametrize(("rise", "caught_at", "missed_at"), [(30, 95, 105), (200, 255, 265)])
def test_a_stop_hides_once_little_of_the_rise_is_still_to_come(rise, caught_at, missed_at):
    assert stuck(lag(rise, 100, caught_at))
    assert stuck(lag(rise, 100, missed_at)) is None


@pytest.mark.parametrize(("rise", "doubt"), [(5, 1.5), (8, 2), (30, 2.5), (100, 5)])
def test_it_must_fall_short_by_more_than_the_room_could_explain_and_for_long_enough(monkeypatch, rise, doubt):
    def short_by(kelvin):
        monkeypatch.setattr(Climb, "prospects", lambda _: [Prospect(10, rise + kelvin, 50)])
        return stuck(ramp(1, rise))

    assert (short_by(doubt), short_by(doubt + 0.01)[0]) == (None, 51)


def test_less_power_excuses_it_until_the_power_is_back():
    assert stuck(ramp(1, 30), lambda t: 10 if t <= 30 else 9.4) is None
    assert stuck(ramp(1, 30), lambda t: 10 if t <= 30 else 9.5)[0] == 6
    assert stuck(ramp(1, 30), lambda t: 5 if 30 < t <= 50 else 10)[0] == 26


def test_a_heater_that_coasted_to_its_setpoint_may_need_more_power_there():
    assert stuck(ramp(1, 30), lambda t: 10 if t <= 15 else 6 if t <= 30 else 7.5) is None
    assert stuck(ramp(1, 30), lambda t: 10 if t <= 15 else 6 if t <= 30 else 7.7)


def test_a_controller_that_makes_up_for_a_draught_is_judged_only_at_full_power():
    settled = lag(40, 20, 200)
    assert stuck(settled, lambda t: 10 if t < 200 else 18.9) is None
    assert stuck(settled, lambda t: 10 if t < 200 else 19)


def test_a_stop_in_the_first_kelvins_trips_at_full_power_unless_it_had_slowed():
    assert stuck(ramp(0.5, 2), full_power=10.5)[0] == 31
    assert stuck([0, 1, 1.75, 2.25], full_power=10, max_drift=50)
    assert stuck(ramp(0.5, 2), full_power=10.6) is None
    assert stuck([0, 1, 1.7, 2.2], full_power=10) is None
    assert stuck([0] * 30 + [0.5], full_power=10)[0] == 121
    assert stuck([0, 1, 0, 1], full_power=10) is None
    assert stuck(ramp(0.5, 8), full_power=10, stale_after=60)[0] == 31
    assert stuck(ramp(0.5, 9), full_power=10, stale_after=60)[0] == 61
    assert stuck([0, *[0.5] * 10, 1], full_power=10)[0] == 41


def creep(power, rise=40, climb=40, **keys):
    """The sensor climbs at 10 W, and then stands. `power` counts its time from there."""
    history = HeatingHistory(0.5)
    check = PowerCreep("heater", history, limits(**{"max_temperature": "330 K", **keys}))
    temperatures = [300 + r for r in [*ramp(rise / climb, climb), *[rise] * 400]]
    found = replay(history, check.check, temperatures, lambda t: 10 if t <= climb else power(t - climb))
    return found and (found[0] - climb, found[1])


def test_power_that_grows_under_a_standing_sensor_trips_where_it_could_pass_the_limit():
    grown = "heater stays at 66.9 °C though the power has grown from 4 W to 6 W; has it frozen?"
    # 10 J/K over a band of 0.5 K is a sixth of a watt in 30 s: 6 W would give 40 K × 6 / (4 + 1/6) = 57.6 K.
    assert creep(lambda t: 4 if t <= 60 else 6, max_temperature="357.5 K") == (92, ("sensor_stuck", grown))
    assert creep(lambda t: 4 if t <= 60 else 6, max_temperature="357.7 K") is None


@pytest.mark.parametrize(("rise", "draught", "too_much"), [(40, 4.78, 4.8), (20, 5.4, 5.43)])
def test_a_draught_may_take_some_more(rise, draught, too_much):
    assert creep(lambda t: 4 if t <= 60 else draught, rise, max_temperature="310 K") is None
    assert creep(lambda t: 4 if t <= 60 else too_much, rise, max_temperature="310 K")


def test_a_sensor_that_is_slow_to_answer_is_given_longer():
    history = HeatingHistory(0.5)
    check = PowerCreep("heater", history, limits(max_temperature="330 K"))
    temperatures = [300 + min(max(t - 4, 0), 36) for t in range(400)]
    assert replay(history, check.check, temperatures, lambda t: 4 if 40 < t <= 100 else 10)[0] == 130 + 2 * 5


def test_the_first_span_sets_no_standard_and_a_heavy_heater_has_longer_ones():
    assert creep(lambda t: 0 if t <= 30 else 6) is None
    assert creep(lambda t: 4 if t <= 80 else 6, rise=160, climb=320)[0] == 122
    assert creep(lambda t: 4 if t <= 160 else 6, rise=320, climb=640, max_drift=1)[0] == 242


def test_a_sensor_that_answers_a_new_setpoint_in_time_is_no_fault():
    def trip(answers_at):
        history = HeatingHistory(0.5)
        temperatures = [300 + (min(t, 40) + (t >= answers_at)) for t in range(400)]
        check = PowerCreep("heater", history, limits(max_temperature="330 K"))
        return replay(history, check.check, temperatures, lambda t: 4 if 40 < t <= 100 else 10)

    assert (trip(132), trip(133)[0]) == (None, 132)


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 600), marks=pytest.mark.slow)])
def test_honest_heaters_of_every_kind_trip_only_by_overshooting_the_limit(seeds):
    trips = {seed: trip for seed in seeds if (trip := heat(seed))}
    assert {seed: trip for seed, trip in trips.items() if trip.cause != "over_temperature"} == {}
