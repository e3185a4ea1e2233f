"""Profiles that cycle, modulate and rest neither trip the checks nor escape them."""

import pytest

from support.heaters import Watched
from support.profiles import SOURCES, cycles, pulses, run_profile

slow = pytest.mark.slow


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("seeds", [(0, 5, 9, 36, 58, 64, 151), pytest.param(range(200, 260), marks=slow)])
def test_a_sound_rig_never_trips(source, seeds):
    assert not any(run_profile(seed, source).trip for seed in seeds)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("fault", ["detached", "frozen"])
def test_a_lost_sensor_trips_before_the_heater_passes_its_limit(source, fault):
    endings = [run_profile(seed, source, fault, cycles) for seed in range(10)]
    assert all(ending.trip and ending.excess < 0 for ending in endings)


@pytest.mark.parametrize("source", ["supply", "relay"])
def test_a_loose_sensor_is_found_under_a_wave(source):
    assert {run_profile(seed, source, "detached", pulses).trip.cause for seed in range(3, 12)} == {
        "no_warming"
    }


@pytest.mark.parametrize("source", ["furnace", "relay"])
def test_a_welded_contact_is_found_between_cycles(source):
    causes = [run_profile(seed, source, "welded", cycles).trip.cause for seed in range(10)]
    assert causes.count("warming_while_off") >= 5


def varied(source):
    rig = Watched(source)
    rig.monitor.depend_on([], {}, varied=True)
    return rig


@pytest.mark.parametrize("source", ["supply", "furnace"])
def test_warming_at_zero_power_is_a_sign_of_heat(source):
    rig = varied(source)
    for time in range(1, 99):
        rig.tick(time, 0.0, heater=300 + time / 5)
    assert rig.sign.cause == "warming_while_off"


def test_a_relay_that_welds_in_a_late_cycle_is_not_taken_for_cold():
    rig, time = varied("relay"), 0
    spells = [(None, 0, 0, 5), (10, 0, 40, 40), (None, 40, 33, 20), (10, 33, 34, 1), (None, 34, 34, 900)]
    for power, start, end, length in spells:
        for tick in range(1, length + 1):
            rig.tick(time := time + 1, power, heater=300 + start + (end - start) * tick / length)
    assert rig.sign.cause == "warm_while_off"


def test_a_chamber_may_warm_the_heater_and_leave_it_warm():
    rig, temperature = varied("relay"), 300.0
    for time in range(1, 4000):
        air, power = 350 if 60 < time < 2500 else 300, 10 if 5 < time < 60 else None
        temperature += (air + 5 * (power or 0) - temperature) / 200
        rig.tick(time, power, heater=temperature, **{"chamber.temperature": air})
        assert not (rig.trip or rig.sign)
