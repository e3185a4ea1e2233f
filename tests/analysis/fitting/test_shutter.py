import numpy as np
import pytest

from thermorig.analysis import Series
from thermorig.analysis.fitting.shutter import without_sawtooth


def filmed(interval, noise, size, seed=0, time_constant=700, period=210):
    """The time, the truth, the readings, and the first row after each correction."""
    random, time = np.random.default_rng(seed), np.arange(-300, 2400, interval)
    corrections = -380 + np.cumsum(np.append(0, period * random.uniform(6 / 7, 8 / 7, 40)))
    since = time - corrections[np.searchsorted(corrections, time) - 1]
    true = 295 + 15 * np.expm1(-np.maximum(time, 0) / time_constant) ** 2
    readings = true + size * since / period + random.normal(0, noise, len(time))
    return time, true, readings, np.flatnonzero(np.diff(since) < 0) + 1


@pytest.mark.parametrize(("interval", "noise"), [(5, 0.03), (2, 0.002), (0.1, 0.03)])
@pytest.mark.parametrize("size", [-0.25, 0.2])
def test_most_of_the_sawtooth_goes(interval, noise, size):
    time, true, readings, _ = filmed(interval, noise, size)
    left = without_sawtooth(Series(time, readings)).values - true
    assert np.mean(left**2) - noise**2 < 0.1 * size**2 / 3


def test_a_frequent_shutter_is_followed_too():
    time, true, readings, _ = filmed(5, 0.003, 0.12, period=110)
    assert np.std(without_sawtooth(Series(time, readings)).values - true) < np.std(readings - true) / 3


def test_steps_too_small_to_find_are_found_where_the_run_marks_them():
    time, true, readings, rows = filmed(4, 0.04, 0.11)
    blind = np.mean(without_sawtooth(Series(time, readings)).values - true)
    readings[rows - 1] = np.nan
    told = np.mean(without_sawtooth(Series(time, readings)).values - np.delete(true, rows - 1))
    assert abs(told) < 0.03 < blind


@pytest.mark.parametrize("noise", [0.0, 0.001, 0.05])
@pytest.mark.parametrize("time_constant", [20, 100, 700])
def test_a_camera_that_does_not_drift_is_left_alone(noise, time_constant):
    for seed in range(5):
        time, _, readings, _ = filmed(4, noise, 0, seed, time_constant)
        assert np.array_equal(without_sawtooth(Series(time, readings)).values, readings)
