import math

import pytest

from support.heaters import first, limits, sample
from thermorig.daemon.safety.checks.heat_while_off import CurrentWhileOff, WarmingWhileOff
from thermorig.daemon.safety.sources import SourceStatus


def test_current_must_flow_for_two_seconds_on_end_with_the_heat_off():
    def first_trip(flows, heating=False):
        check = CurrentWhileOff()
        reports = (SourceStatus(t, False, 0, current=0.5, flowing=bool(f)) for t, f in enumerate(flows, 1))
        return first(check.check(status, heating) for status in (None, *reports))

    flowing = "on_unasked", "0.50 A flows, though the supply was turned off"
    assert first_trip([1, 1, 0, 1, 1, 1]) == (6, flowing)
    assert first_trip([1] * 9, heating=True) is None


def signs(values, heated=(), check=None, **air):
    check = check or WarmingWhileOff("heater", limits())
    return [check.check(sample(t, heater=v, **air), t, t in heated) for t, v in enumerate(values)]


def test_warming_counts_from_the_coolest_reading_once_the_heater_has_coasted():
    warmed = "warming_while_off", "heater has warmed by 5.5 K with the heater off"
    assert first(signs([330, 320, 325, math.nan, 325.5])) == (4, warmed)
    assert first(signs([300, *range(320, 360)], heated=[1]))[0] == 38


@pytest.mark.parametrize(
    ("air", "warm"),
    [({}, 308.15), ({"ambient": 320}, 325), ({"chamber.temperature": 330, "ambient": math.nan}, 335)],
)
def test_a_warm_room_is_no_heater(air, warm):
    assert first(signs([290, warm - 0.01, warm + 0.01], **air))[0] == 2


def test_the_sign_stands_until_the_sensor_cools():
    found = signs([320, 330, 340, math.nan, 339, 338.9, 343, 344])
    assert [bool(sign) for sign in found] == [False, True, True, True, True, False, False, True]
    assert [bool(sign) for sign in signs([320, 330, 328])] == [False, True, False]


def test_the_next_specimen_may_be_a_warmer_one():
    check = WarmingWhileOff("heater", limits())
    signs([310], check=check)
    check.restart()
    assert first(signs([330, 336], check=check))[0] == 1
