"""Repeatability and Welch's tests, against SciPy and against chance."""

import numpy as np
import pytest
from scipy import stats

from thermorig.analysis.verdicts.repeatability import Spread, compare_means, repeatability


def groups(*shapes, seed=0):
    random = np.random.default_rng(seed)
    return [random.normal(mean, std, count).tolist() for mean, std, count in shapes]


@pytest.mark.parametrize("scale", [1e-8, 1, 1e6])
def test_two_groups_get_welchs_t_at_any_scale(scale):
    first, second = groups((scale, 0.1 * scale, 4), (1.2 * scale, 0.3 * scale, 9))
    test, expected = (
        compare_means([Spread.of(first), Spread.of(second)]),
        stats.ttest_ind(second, first, equal_var=False),
    )
    assert (test.statistic, test.freedom, test.p) == pytest.approx(
        (expected.statistic, expected.df, expected.pvalue)
    )
    ends = np.array([test.difference - test.margin, test.difference + test.margin])
    assert ends / scale == pytest.approx(np.array(expected.confidence_interval()) / scale)


@pytest.mark.skipif("equal_var" not in stats.f_oneway.__doc__, reason="SciPy has Welch's ANOVA from 1.16")
def test_more_groups_get_welchs_anova():
    samples = groups((1, 0.1, 3), (1.2, 0.3, 9), (0.9, 0.05, 5), (1.1, 0.5, 2))
    test, expected = compare_means([*map(Spread.of, samples)]), stats.f_oneway(*samples, equal_var=False)
    assert (test.statistic, test.p) == pytest.approx((expected.statistic, expected.pvalue))


def test_equal_means_with_unequal_scatter_are_called_different_one_time_in_twenty():
    trials = (groups((1, 0.4, 6), (1, 0.1, 12), (1, 0.2, 8), seed=seed) for seed in range(1000))
    alarms = sum(compare_means([*map(Spread.of, samples)]).significant for samples in trials)
    assert 30 <= alarms <= 70


def test_values_without_scatter_get_no_test():
    flat, other, scattered = Spread.of([0.1] * 3), Spread.of([0.3] * 3), Spread.of([1.0, 2.0])
    assert compare_means([flat, other]) is None
    assert compare_means([flat, scattered, scattered]) is None
    assert compare_means([flat, scattered]).freedom == pytest.approx(1)


def test_repeatability_pools_variances_by_their_degrees_of_freedom():
    pooled = repeatability([Spread.of([1.0, 2.0, 3.0]), Spread.of([10.0, 14.0])])
    assert (pooled.std**2, pooled.freedom) == pytest.approx(((2 + 8) / 3, 3))
    assert pooled.limit == pytest.approx(2.8 * pooled.std)
