import math

from thermorig.daemon.safety.checks.heating_history import HeatingHistory


def history_of(*ticks):
    history = HeatingHistory(1.0)
    return history, [history.add(*tick) for tick in ticks]


def test_it_begins_at_the_last_reading_before_the_power():
    ticks = (
        (8, 290, 9),
        (10, 300, 0),
        (10, 333, 1),
        (13, 301, math.nan),
        (14, 300.5, 0.5),
        (16, 302.5, 0),
    )
    history, advanced = history_of(*ticks)
    assert advanced == [False] * 4 + [True] * 2
    assert (history.began, history.start, history.delay) == (10, 300, 6)
    assert (history.power, history.peak_power) == (0, 0.5)
    assert history.marks == [(14, 0.5, 2, 1), (16, 2.5, 2, 4)]


def test_a_mark_is_set_for_each_move_by_a_band_once_the_sensor_has_risen():
    rises = [0, -1, 0.9, 1, 1.9, 2, 1.1, 1, 5]
    history, _ = history_of(*((t, 300 + rise, 2 * bool(t)) for t, rise in enumerate(rises)))
    assert [mark.time for mark in history.marks] == [2, 3, 5, 7, 8]
    assert history.now.energy == 16


def test_the_last_third_spans_two_marks_at_least():
    def start(count, level_for=0):
        ticks = ((100 + t, 300 + min(t, count), bool(t)) for t in range(count + level_for + 1))
        return history_of(*ticks)[0].last_third().time - 100

    assert [start(1), start(2), start(3), start(30), start(31), start(30, 90)] == [0, 0, 1, 20, 20, 28]


def test_a_long_run_keeps_its_first_mark_and_a_bounded_number():
    history, _ = history_of(*((t, 300 + t % 2, bool(t)) for t in range(4097)))
    assert [mark.time for mark in history.marks] == [0, *range(2048, 4097)]
