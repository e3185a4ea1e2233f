import pytest

from thermorig.daemon.safety.checks.climb import Climb
from thermorig.daemon.safety.checks.heating_history import HeatingHistory


def prospects(rises, powers, full_power=20):
    """After a reading a second. The last power goes on to the end."""
    history = HeatingHistory(0.5)
    climb = Climb(history, full_power)
    history.add(100, 300, 0)
    for tick, rise in enumerate(rises, 1):
        history.add(100 + tick, 300 + rise, powers[min(tick, len(powers)) - 1])
        if history.marks and history.marks[-1] is history.now:
            climb.update()
    return [pytest.approx(tuple(prospect)) for prospect in climb.prospects()]


def test_a_straight_climb_by_its_slope_and_by_the_last_two_balances():
    # 10 J/K. With half of the 10 W stored, 5 W leave at a mean rise of 25 K, so 10 W hold 50 K.
    by_slope, before, last = prospects(range(1, 31), [10])
    assert by_slope == (10, 28 + 30 / 4, 4)
    assert (before, last) == ((10, 48, 15 / 3.75), (10, 50, 15 / 4))


def test_it_takes_three_gains_for_a_balance_and_four_for_a_slope():
    assert [len(prospects(range(1, gains + 1), [10])) for gains in (2, 3, 4)] == [0, 1, 2]


def test_the_heat_capacity_is_taken_over_four_bands():
    # The steepest 2 K take 2 s, whatever a single band did: 10 J/K, of which 5 count.
    *_, last = prospects([0.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5], [10])
    loss = (30 - 5 * 1.5) / (3 * 4.75)
    assert last == (10, 10 / loss, 15 / (10 - 5.5 * loss))


def test_the_slope_under_full_power_is_remembered_while_a_controller_eases_off():
    rises = [*range(1, 31), *[30] * 2, 30.5, 30.5]
    assert prospects(rises, [10] * 30 + [9, 9, 9, 9.6])[0] == (10, 35.5 * 0.96, 6)
    assert prospects(rises, [10] * 30 + [9, 9, 9, 12])[0] == (10, 35.5, 6)


def test_a_slope_says_nothing_new_after_a_fall_a_long_pause_or_a_lower_power():
    assert len(prospects([*range(1, 31), 29, 28], [10])) == 2
    assert len(prospects([1, *[2] * 4, *range(3, 31)], [10])) == 3
    assert len(prospects([1, *[2] * 5, *range(3, 31)], [10])) == 2
    assert prospects(range(1, 31), [8.6] * 10 + [10])[0] == (10, 35.5, 4)
    assert prospects(range(1, 31), [8.4] * 10 + [10])[0] == (8.4, 8 + 10 / 4, 4)


def test_a_balance_holds_under_the_greater_of_the_latest_power_and_the_mean():
    assert prospects(range(1, 31), [5] * 15 + [10])[-1] == (10, 10 / 0.3, 7.5)
    assert prospects(range(1, 32), [10] * 15 + [6] * 15 + [1]) == []
    assert prospects([*range(1, 31), 30], [10] * 15 + [6] * 15 + [8])[-1] == (8, 200, 15 / 6.8)
    assert prospects([*range(1, 31), 30], [10] * 15 + [5] * 15 + [10]) == [(10, 13 + 15 / 4, 4)]
