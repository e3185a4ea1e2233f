import pytest

from support.heaters import first, limits, sample
from thermorig.daemon.safety.checks.bad_channels import BadChannels
from thermorig.daemon.safety.checks.lost_sensors import LostSensors
from thermorig.drivers.samples import Quality, Reading


def lost(channel, quality, heating, interval=1, periods=None, since=10):
    check = LostSensors(["other"], "heater", limits(), periods or {})
    good = {"heater": 300, "other": 300}
    samples = (
        sample(t, **good | ({channel: Reading(t, quality=quality)} if t > since else {})) for t in range(200)
    )
    return first(check.check(each, heating, interval) for each in samples)


@pytest.mark.parametrize(
    ("quality", "cause", "words"),
    [
        (Quality.OPEN, "sensor_open", "is open or reads no number"),
        (Quality.JUMP, "sensor_jump", "jumped implausibly; it may be broken or loose"),
        (Quality.OUT_OF_RANGE, "sensor_out_of_range", "is out of its range"),
    ],
)
def test_a_broken_sensor_trips_at_once_only_where_it_controls_the_heat(quality, cause, words):
    assert lost("heater", quality, True) == (11, (cause, f"the sensor heater {words}"))
    assert lost("heater", quality, False)[0] == 132
    assert lost("other", quality, True) == (132, (cause, f"the sensor other {words}"))


def test_silence_is_counted_beyond_the_interval_or_the_instruments_own_pace():
    stale = "sensor_stale", "the sensor heater has given no good reading for 7 s"
    assert lost("heater", Quality.MISSING, True) == (17, stale)
    assert lost("heater", Quality.MISSING, True, interval=0.5)[0] == 16
    assert lost("heater", Quality.MISSING, True, periods={"heater": 4})[0] == 20
    assert lost("heater", Quality.MISSING, True, since=-1)[0] == 7


def test_a_channel_that_stays_bad_is_told_of_once_for_each_spell():
    check, periods = BadChannels(), {"heater": 0, "other": 0, "surface.max": 4, "ambient": 0}

    def warning(time):
        bad = Reading(time, quality=Quality.OPEN) if 5 <= time < 30 or time >= 35 else 300
        return check.check(
            sample(time, heater=bad, other=bad, hottest=bad, ambient=bad), periods, ["ambient"]
        )

    both = "no good reading for over 10 s from heater (open), other (open)"
    camera = "no good reading for over 10 s from surface.max (open)"
    told = {time: words for time in range(60) if (words := warning(time))}
    assert told == {16: both, 20: camera, 46: both, 50: camera}
