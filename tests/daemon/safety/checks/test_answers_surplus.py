import math

import pytest

from support.heaters import first, limits, sample
from thermorig.daemon.safety.checks.answers_surplus import AnswersSurplus

WARM = [(0, 0), *[(40, 5)] * 200]
"""Rises and powers: a heater that takes 5 W for 40 K."""


def first_trip(ticks, extra_loss=1.0, **air):
    check = AnswersSurplus("heater", 10.0, limits())
    check.extra_loss = extra_loss
    return first(
        check.check(sample(t, heater=300 + r, power=p, **air), True) for t, (r, p) in enumerate(ticks)
    )


@pytest.mark.parametrize(("power", "at"), [(10, 31), (1.1, 334)])
def test_the_energy_of_warming_time_at_full_power_must_warm_it(power, at):
    cold = "no_warming", f"heater does not warm with {power:g} W going in; has it come off?"
    assert first_trip([(0, 0), *[(0.4, power)] * 999]) == (at, cold)


def test_pauses_do_not_excuse_it():
    assert first_trip([(0, 0), *[(0, 10), (0, 0)] * 99])[0] == 63


def test_a_slow_ramp_and_a_negligible_power_pass():
    assert first_trip([(t / 500, t / 4000) for t in range(9999)]) is None
    assert first_trip([(0, 0.19)] * 9999) is None


def test_it_may_cool_under_less_power_but_not_stand_under_more():
    assert first_trip([*WARM, *[(8 + 32 * math.exp(-t / 99), 1) for t in range(999)]]) is None
    assert first_trip([*WARM, *[(8, 5)] * 999])[0] == 228


def test_a_collapse_under_power_trips_three_times_sooner():
    assert first_trip([*WARM, *[(0, 10)] * 99])[0] == 211


def test_a_fan_may_triple_the_loss():
    blown = [*WARM, *[(40 - 26 * (1 - math.exp(-t / 30)), 5) for t in range(999)]]
    assert first_trip(blown) and not first_trip(blown, extra_loss=3)


def test_in_a_chamber_the_rise_counts_from_its_air():
    loose = [(0, 0), *[(40, 5)] * 99]
    assert first_trip(loose, math.inf, **{"chamber.temperature": 340})[0] == 64
    assert first_trip(loose, math.inf, **{"chamber.temperature": 320}) is None
