import math

import pytest

from support.heaters import first, limits, sample
from thermorig.daemon.safety.checks.no_warming import NoWarming


def first_trip(rises, powers):
    """None is off."""
    check = NoWarming("heater", limits())
    ticks = enumerate(zip(rises, powers, strict=False))
    return first(check.check(sample(t, heater=300 + r, power=p or 0), p is not None) for t, (r, p) in ticks)


def test_a_sensor_must_warm_in_warming_time_of_power_from_where_the_heat_found_it():
    cold = "no_warming", "heater has not warmed in 31 s with 0.5 W going in; has it come off?"
    assert first_trip([-9] + [0] * 9 + [0.4] * 50, [None] * 10 + [0.5] * 50) == (40, cold)
    assert first_trip([0] * 10 + [0.5] * 50, [None] * 10 + [0.5] * 50) is None
    assert first_trip([0] * 99, [0.5] * 21 + [0] * 20 + [None] * 10 + [0.5] * 50) == (61, cold)


def test_what_is_not_measured_is_not_judged_and_nor_is_cooling_without_power():
    assert first_trip([0] + [math.nan] * 50, [5] * 50) is None
    assert first_trip([0] * 40, [5] + [math.nan] * 30 + [5])[0] == 31
    assert first_trip([0] + [9] * 40 + [0] * 9, [5] * 41 + [0] * 9) is None
    assert first_trip([0] + [9] * 40 + [0] * 9, [5] * 41 + [None] * 9) is None


@pytest.mark.parametrize(("rise", "allowed"), [(2, 1), (12, 3), (40, 5), (200, 20)])
def test_the_fall_that_is_allowed_under_power_grows_with_the_rise(rise, allowed):
    place, trip = first_trip([0, rise, rise - allowed, rise - allowed - 0.1], [1.234] * 4)
    fallen = f"heater has fallen by {allowed + 0.1:.1f} K with 1.23 W going in; has it come off?"
    assert (place, trip) == (3, ("no_warming", fallen))


@pytest.mark.parametrize(("power", "trips"), [(9, False), (9.1, True)])
def test_a_fall_after_the_power_was_lowered_is_no_fault(power, trips):
    assert bool(first_trip([0, 30, 40, 30], [10, 10, 10, power])) == trips


@pytest.mark.parametrize(("held_for", "trips"), [(1, False), (5, False), (20, True)])
def test_nor_is_the_fall_from_an_overshoot_whose_power_was_cut_before_its_peak(held_for, trips):
    rises = [*range(31), *[40] * held_for, 30]
    assert bool(first_trip(rises, [10] * 31 + [6.5] * (held_for + 1))) == trips
