"""PID, steady state and the clock."""

import asyncio
import math

import numpy as np
import pytest

from thermorig.drivers.clock import LockStepClock
from thermorig.drivers.samples import Reading
from thermorig.protocols.common import Equilibrate, EquilibrateSettings, SteadySettings, UntilSteady
from thermorig.protocols.phase import Demand, Sample
from thermorig.protocols.pid import Gains, PowerController
from thermorig.protocols.steady import Steadiness, SteadyState

GAINS = Gains(kp=2, ti=60)


def samples(curve, times, noise=0.0):
    rng = np.random.default_rng(1)
    return (Sample(t, {"wall": Reading(t, curve(t) + noise * rng.standard_normal())}) for t in times)


def test_a_bad_reading_gives_no_power_and_does_not_poison_the_controller():
    controller = PowerController(GAINS, 360, 10)
    powers = [controller.power(time, value) for time, value in enumerate([358, math.nan, math.inf, 358])]
    assert powers[:3] == [4, 0, 0]
    assert powers[3] == pytest.approx(4 + 2 / 60 * 2 * 3)


def test_a_reading_that_is_not_new_changes_nothing():
    controller = PowerController(Gains(kp=2, ti=60, td=5), 360, 10)
    assert controller.power(1, 358) == controller.power(1, 359) == 4


def test_a_long_saturation_does_not_wind_up():
    controller = PowerController(GAINS, 360, 10)
    assert {controller.power(time, 300) for time in range(1000)} == {10}
    assert controller.power(1000, 360) == 0


@pytest.mark.parametrize(
    ("curve", "noise", "steady"),
    [
        (lambda t: 300, 0.03, True),
        (lambda t: 300, 1.0, True),
        (lambda t: 300 + 0.3 * t / 60, 0.03, False),
        (lambda t: 300 + math.cos(2 * math.pi * t / 10), 0.03, False),
        (lambda t: math.nan, 0.03, False),
    ],
    ids=["flat", "flat under heavy noise", "drifting", "oscillating", "unread"],
)
def test_steady_state_is_judged_on_slope_and_scatter(curve, noise, steady):
    state = SteadyState(["wall"], Steadiness())
    reached = [state.add(sample) or state.reached for sample in samples(curve, range(400), noise)]
    assert any(reached) == steady
    assert not any(reached[:120])


def test_a_slow_wall_is_not_steady_before_it_has_risen():
    baseline, time_constant = Equilibrate(["wall"], EquilibrateSettings()), 20_000
    for sample in samples(lambda t: 300, range(0, 200, 10)):
        baseline.step(sample, sample.time)
    phase = UntilSteady(["wall"], SteadySettings(), lambda sample: Demand(), baseline)
    rise = samples(lambda t: 300 - 8 * math.expm1(-max(0, t - 2000) / time_constant), range(10, 200_000, 30))
    ended = next(sample.time for sample in rise if phase.step(sample, sample.time) and phase.done)
    assert 3.3 < ended / time_constant < 4


async def test_lock_step_runs_what_is_due_in_order_and_on_time():
    clock, log = LockStepClock(), []

    async def note(name):
        log.append((clock.now(), name))

    tasks = [asyncio.create_task(clock.repeat(period, lambda p=period: note(p))) for period in (2, 3)]
    await clock.sleep_until(6.5)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    assert (log, clock.now()) == ([(2, 2), (3, 3), (4, 2), (6, 2), (6, 3)], 6.5)
