import math

import pytest

from support.heaters import limits, replay, sample
from thermorig.daemon.config.safety import HeaterModel
from thermorig.daemon.safety.checks.follows_model import FollowsModel
from thermorig.daemon.safety.checks.heating_history import HeatingHistory

MODEL = HeaterModel(gain=10, time_constant=50, dead_time=5)


def driven(time):
    """By 10 W, in closed form."""
    return -100 * math.expm1(-max(0, time - 5) / 50)


def first_trip(temperature, power=10, interval=2, **air):
    history = HeatingHistory(0.5)
    check = FollowsModel("heater", history, MODEL, limits())
    temperatures = [temperature(interval * tick) for tick in range(100)]
    return replay(history, lambda: check.check(sample(0, **air)), temperatures, power, interval)


def test_a_sensor_that_shows_half_of_the_rise_trips_at_25_kelvin():
    words = "heater reads 29.8 °C, but by heater.model the power should have made it 42.8 °C; is it loose?"
    assert first_trip(lambda t: 290 + driven(t) / 2) == (10, ("sensor_too_cold", words))


@pytest.mark.parametrize("interval", [0.5, 2, 5, 7])
@pytest.mark.parametrize(("margin", "trips"), [(0.01, False), (-0.01, True)])
def test_it_follows_a_changing_power_exactly(interval, margin, trips):
    def least(time):
        rise = driven(time) - 0.95 * driven(time - 20 * interval)
        return 290 + (0.7 * rise - 5 + margin if time > 40 * interval else rise)

    assert bool(first_trip(least, lambda tick: 10 if tick <= 20 else 0.5, interval)) == trips


@pytest.mark.parametrize(("air", "kelvin"), [({}, 291.15), ({"ambient": 310}, 310), ({"ambient": 360}, 350)])
@pytest.mark.parametrize(("margin", "trips"), [(0.01, False), (-0.01, True)])
def test_a_heater_that_began_warm_may_have_cooled_to_the_air(air, kelvin, margin, trips):
    def least(time):
        return kelvin + (350 - kelvin) * math.exp(-time / 50) + 0.7 * driven(time) - (5 - margin) * bool(time)

    assert bool(first_trip(least, **air)) == trips


def test_cooling_is_not_judged():
    assert first_trip(lambda t: 290 + driven(t) * (t <= 100), lambda tick: 10 * (tick <= 50)) is None
