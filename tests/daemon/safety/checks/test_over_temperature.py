import math

import pytest

from support.heaters import bench, first, sample
from thermorig.daemon.safety.checks.over_temperature import OverTemperature
from thermorig.drivers.samples import Quality, Reading

JUMP, OFF_SCALE, OPEN = Quality.JUMP, Quality.OUT_OF_RANGE, Quality.OPEN


def first_trip(readings, channel="other", times=None):
    check = OverTemperature(bench(), {"surface.max": 350.0})
    times = times or range(len(readings))
    samples = (
        sample(t, **{channel: Reading(t, *reading)}) for t, reading in zip(times, readings, strict=True)
    )
    return first(map(check.check, samples))


@pytest.mark.parametrize("quality", [Quality.GOOD, OFF_SCALE])
def test_a_believed_reading_trips_as_it_reaches_the_limit(quality):
    trip = "over_temperature", "other reads 126.9 °C; the limit is 126.9 °C"
    assert first_trip([(399.9, quality), (400, quality)]) == (1, trip)


def test_watts_are_no_temperature():
    assert first_trip([(1000,)], "power") is None


def test_a_doubted_reading_trips_when_it_stays_above_the_limit():
    trip = "over_temperature", "other reads 146.9 °C; the limit is 126.9 °C"
    assert first_trip([(390, JUMP), (400, JUMP), (410, JUMP), (420, JUMP)]) == (3, trip)
    assert first_trip([(420, JUMP)] * 6, times=[10, 10.5, 11, 11.5, 12, 12.5]) == (4, trip)


def test_spikes_and_one_reading_seen_again_do_not_stay():
    assert first_trip([(500, JUMP), (500, JUMP), (300,)] * 3) is None
    assert first_trip([(500, JUMP)] * 5, times=[0, 5, 5, 5, 5]) is None
    assert first_trip([(500, JUMP), *[(math.nan, OPEN)] * 5]) is None


def test_a_gap_does_not_excuse_it_and_nor_does_running_off_the_scale():
    assert first_trip([(500, JUMP), (math.nan, Quality.MISSING)] * 3)[0] == 4
    place, trip = first_trip([(500, JUMP), *[(math.nan, OFF_SCALE)] * 3])
    assert (place, trip.message) == (2, "other reads 226.9 °C; the limit is 126.9 °C")
    assert first_trip([(math.nan, OFF_SCALE)] * 5) is None


def test_a_camera_that_stays_beyond_the_top_of_its_range_trips_but_not_one_below_the_bottom():
    message = "surface.max is beyond the camera's range, which ends at 76.9 °C, and may be over 126.9 °C"
    assert first_trip([(350, OFF_SCALE)] * 3, "hottest") == (2, ("over_temperature", message))
    assert first_trip([(350,)] * 5, "hottest") is None
    assert first_trip([(280, OFF_SCALE)] * 5, "hottest") is None
    assert first_trip([(350, OFF_SCALE)] * 5) is None
