import math

from support.heaters import limits, replay
from thermorig.daemon.safety.checks.answers_cycles import AnswersCycles
from thermorig.daemon.safety.checks.heating_history import HeatingHistory


def first_trip(power, frozen_at=math.inf):
    history, rise, readings = HeatingHistory(0.5), 0.0, [300.0]
    for tick in range(1, 3000):
        rise += (10 * power(tick) - rise) / 150 if tick < frozen_at else 0.0
        readings.append(300 + rise)
    return replay(history, AnswersCycles("heater", history, limits()).check, readings, power)


def square(period, low=0.0):
    return lambda tick: 4.0 if tick % period < period / 2 else low


def test_a_sensor_that_freezes_is_found_within_four_cycles():
    place, trip = first_trip(square(120), frozen_at=1000)
    assert 1000 + 120 < place <= 1000 + 4 * 120
    assert trip.cause == "sensor_stuck" and "through 3 cycles of the power" in trip.message


def test_a_sound_one_passes_however_little_it_moves():
    assert not any(first_trip(square(period)) for period in (2, 6, 14, 30, 120, 900))


def test_power_that_never_stops_may_be_making_up_for_the_room():
    assert first_trip(square(120, low=1.0), frozen_at=1000) is None
