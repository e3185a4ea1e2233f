import math

import pytest

from support.heaters import bench, heat, limits, sample
from thermorig.daemon.safety.checks.heat_stopped import HeatStopped
from thermorig.daemon.safety.checks.heating_history import HeatingHistory

WARM = "warm_while_off", "heater does not cool with the heater off, unless it has stuck"


class Run:
    """Heat from 1000 s on. Temperatures are given as rises."""

    def __init__(self, rises, power=lambda tick: 10, **others):
        self.check, history = HeatStopped(bench(), limits()), HeatingHistory(0.5)
        for start in (290, 300):
            self.check.note_cold(sample(0, heater=start, other=start, ambient=start))
        history.add(1000, 300, 0)
        assert not self.check.pending
        for tick, rise in enumerate(rises, 1):
            self.now = 1000 + tick
            if not math.isnan(rise):
                history.add(self.now, 300 + rise, power(tick))
            self.check.note_heat(
                self.sample(heater=rise, **others, power=power(tick) - 300), self.now, history
            )

    def sample(self, **rises):
        return sample(0, **{name: 300 + rise for name, rise in rises.items()})

    def ending(self, *rises, doubted=False, **others):
        """The last rise stands. Returns how many seconds it took, and what was found."""
        for seconds in range(1, 1000):
            self.now += 1
            readings = self.sample(heater=rises[min(seconds, len(rises)) - 1], **others)
            if self.check.gives_up(readings, self.now, sensor_doubted=doubted):
                return seconds, "pending" if self.check.pending else "unproven"
            if self.check.sign or not self.check.pending:
                return seconds, self.check.sign or "shown"
        return None


def held(rise, **keys):
    return Run([rise] * 10, **keys)


def climbing(slope=0.25, seconds=36):
    return Run([slope * tick for tick in range(1, seconds + 1)])


@pytest.mark.parametrize(("rise", "fall"), [(3, 1), (12, 3), (100, 5)])
def test_a_fall_from_the_peak_shows_it(rise, fall):
    assert held(rise - 0.25).ending(rise, rise - fall, rise - fall - 0.125) == (3, "shown")


def test_the_fall_may_begin_while_a_controller_asks_for_nothing():
    assert Run([40, 42, 36], lambda tick: 10 * (tick == 1)).ending(36) == (1, "shown")
    assert Run([40, 42, 36], lambda tick: 0.5).ending(36)[1] == WARM


def test_a_heater_that_stays_hot_for_far_longer_than_it_would_take_to_cool_may_be_on():
    # It took 10 s to gain 40 K, so it loses 5 K in 1.25 s at most.
    run = held(40)
    assert run.ending(40) == (300 + 4 * 1.25 + 1, WARM)
    assert run.ending(math.nan) == (1, WARM) and run.check.pending
    assert run.ending(34) == (1, "shown")
    assert held(40).ending(40.4, 40.4, 40.5, 40.9) == (309, WARM)


def test_one_that_a_low_power_held_takes_longer_to_cool():
    # 440 J for 39.5 K, leaving at 0.5 W: 5 K in 111.4 s.
    rises = [*range(1, 41), *[40, 39.5] * 40]
    assert Run(rises, lambda tick: 10 if tick <= 40 else 0.5).ending(39.5) == (300 + 446, WARM)


def test_a_rise_that_the_room_could_hold_up_accuses_nobody():
    assert (held(7).ending(7)[1], held(7.1).ending(7.1)[1]) == ("unproven", WARM)


def test_a_heater_that_hardly_warmed_need_only_stay_level():
    assert (held(2).ending(2), held(0).ending(0)) == ((30, "shown"), (30, "shown"))
    assert held(2.1).ending(2.1)[1] == "unproven"


def test_halting_in_mid_climb_shows_it_but_not_levelling_off_afterwards():
    assert climbing().ending(9) == (30, "shown")
    assert climbing(1 / 32, 288).ending(9) == (49, "shown")
    assert climbing().ending(13.5) == (31, "shown")
    assert climbing().ending(13.6)[1] == WARM


@pytest.mark.parametrize(("seconds", "ending"), [(45, "shown"), (60, WARM)])
def test_a_heater_that_had_begun_to_level_off_must_fall(seconds, ending):
    rises = [-100 * math.expm1(-tick / 100) for tick in range(1, seconds + 1)]
    assert Run(rises).ending(rises[-1])[1] == ending


@pytest.mark.parametrize("lost", [{"rise": math.nan}, {"rise": 40, "doubted": True}])
def test_another_heated_sensor_stands_in_for_one_that_is_lost_or_doubted(lost):
    def ending(heated, now):
        return held(40, **heated).ending(lost["rise"], doubted="doubted" in lost, **now)

    assert ending({"other": 2.1}, {"other": 1}) == (1, "shown")
    assert ending({"other": 20}, {"other": 14}) == (1, "shown")
    assert ending({"other": 2}, {"other": 0}) == (61, "unproven")
    assert ending({"ambient": 20}, {"ambient": 0}) == (61, "unproven")
    assert ending({}, {"hottest": 20}) == (61, "unproven")


def test_a_sensor_that_was_lost_under_the_heat_counts_again_when_it_returns():
    assert held(math.nan).ending(40)[1] == WARM


def test_it_overrules_a_sensor_that_reads_only_in_the_end():
    assert held(40, other=20).ending(40, other=0) == (306, "shown")


def test_welded_heaters_of_every_kind_are_found():
    assert [seed for seed in range(20) if not heat(seed, weld=True)] == []
