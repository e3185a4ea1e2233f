import math
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from support.heaters import bench, sample
from support.profiles import protocol_for
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.settings import validate
from thermorig.protocols.phase import Climate
from thermorig.protocols.pid import Gains
from thermorig.protocols.profile.steps import ProfileSteps

SUPPLY = bench(pid=Gains(kp=1, ti=50), outputs=("fan",), chamber=True, max_rate=5.0)
RELAY, FURNACE = bench("relay", rated_power=10.0), bench("furnace", rated_power=10.0)
PULSE = [{"power": "4 W", "duration": "2 s"}, {"off": "1 s"}]


def demands(steps, rig=SUPPLY, temperature=lambda time: 300.0):
    """One for each tick. A person confirms after two."""
    protocol, found = protocol_for(steps, rig), []
    for phase in islice(protocol.in_turn(protocol.phases()), 1, None):
        began = len(found)
        while True:
            phase.done |= bool(phase.prompt) and len(found) - began == 2
            demand = phase.step(sample(len(found), heater=temperature(len(found))), len(found) - began)
            if phase.done:
                break
            found.append(demand)
    return found


def test_repeats_nest_and_each_step_takes_its_time():
    steps = [{"repeat": 2, "steps": [{"repeat": 2, "steps": PULSE}, {"hold": "1 s"}]}]
    assert [demand.power for demand in demands(steps)] == [4, 4, None, 4, 4, None, None] * 2


def test_a_ramp_starts_from_the_sensor_and_waits_for_it():
    steps = [{"ramp_to": "304 K", "rate": "2 K/s"}, {"hold": "1 s"}, {"ramp_to": "302 K", "rate": "1 K/s"}]
    found = demands(steps, FURNACE, lambda time: 303.0 if time >= 4 else 300.0)
    assert [demand.setpoint for demand in found] == [300, 302, 304, 304, 304, 304, 303]


def test_a_relay_holds_by_switching_and_opens_for_a_bad_reading():
    readings = [309, 310.1, 310.3, 309.9, 309.7, math.nan, 309]
    found = demands([{"ramp_to": "310 K"}, {"hold": "5 s"}], RELAY, readings.__getitem__)
    assert [demand.power for demand in found] == [10, 10, None, None, 10, None]


def test_waves_are_in_phase_with_a_sine_and_leave_no_power():
    wave = {"period": "8 s", "duration": "8 s"}
    sine = [demand.power for demand in demands([{"sine": "4 W", **wave}, {"hold": "1 s"}])]
    assert sine[:8] == pytest.approx(2 + 2 * np.sin(np.pi * (np.arange(8) + 0.5) / 4)) and sine[8] is None
    assert [demand.power for demand in demands([{"square": "4 W", **wave}])] == [4] * 4 + [0] * 4


def test_accessories_stay_set_and_a_wait_ends_a_bare_power():
    steps = [PULSE[0], {"relays": {"fan": True}}, {"chamber": "290 K"}, {"wait": "Turn it"}]
    found = demands([*steps, {"relays": {"fan": False}}])
    assert [demand.power for demand in found] == [4, 4, 4, 4, None, None, None]
    assert [len(demand.switches) for demand in found] == [0, 0, 1, 1, 1, 1, 0]
    assert found[-1].climate == Climate(290)


def test_a_hold_may_last_until_steady():
    assert 400 < len(demands([{"hold": "steady"}], temperature=lambda time: 300 + min(time, 300) / 10)) < 450


def test_a_huge_repeat_costs_nothing():
    tracemalloc.start()
    protocol = protocol_for([{"repeat": 500_000, "steps": PULSE}], SUPPLY)
    next(islice(protocol.in_turn(protocol.phases()), 5000, None))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 and protocol.expected_duration == pytest.approx(1.5e6, rel=0.001)


@pytest.mark.parametrize(
    ("step", "rig", "words"),
    [
        ({"ramp_to": "400 K"}, SUPPLY, r"steps\[1\].ramp_to: 126.9 °C is not below"),
        ({"ramp_to": "350 K"}, bench(), "no heater.pid"),
        ({"ramp_to": "350 K", "rate": "9 K/s"}, SUPPLY, "safety.max_rate"),
        ({"repeat": 2, "steps": [{"power": 11, "duration": 9}]}, SUPPLY, r"\[1\].steps\[1\].power: 11 W"),
        ({"repeat": 999_999, "steps": [{"repeat": 999_999, "steps": PULSE}]}, SUPPLY, "at most"),
        ({"repeat": 10**30, "steps": PULSE}, SUPPLY, "repeat: should be less"),
        (PULSE[0], FURNACE, "takes temperatures"),
        (PULSE[0], RELAY, "write 10 W"),
        (PULSE[0], bench("none"), "has no heater"),
        ({"sine": 10, "period": 20, "duration": 99}, RELAY, "use square"),
        ({"sine": 1, "period": 7, "duration": 99}, SUPPLY, "needs 8 ticks"),
        ({"square": 1, "period": 7, "duration": 99}, SUPPLY, "whole number"),
        ({"square": 1, "period": 8, "duration": "steady"}, SUPPLY, "never steady"),
        ({"off": "0.2 s"}, SUPPLY, "shorter than one tick"),
        ({"relays": {"fun": True}}, SUPPLY, "did you mean 'fan'"),
        ({"chamber": "300 K"}, RELAY, "has no chamber"),
        ({"chamber": "500 K"}, SUPPLY, "is not below"),
        ({"hold": "stedy"}, SUPPLY, r'steps\[1\].hold: .* or "steady"'),
        ({"hold": 5, "off": 5}, SUPPLY, "exactly one of"),
        ({"power": 1}, SUPPLY, "needs the key duration"),
        ({"hold": 5, "rate": 1}, SUPPLY, "rate does not go with hold"),
        ({"repeat": 2, "steps": [{"hodl": 5}]}, SUPPLY, "did you mean 'hold'"),
    ],
)
def test_what_the_rig_cannot_do_is_refused(step, rig, words):
    with pytest.raises(InputError, match=words):
        protocol_for(validate(ProfileSteps, {"steps": [step]}, "").steps, rig)
