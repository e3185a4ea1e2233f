import numpy as np
import pytest

from thermorig.analysis.verdicts.control_chart import ControlLimits, control_limits, signals

UNIT = ControlLimits(0.0, 1.0, 20)


def test_the_limits_are_the_textbooks_2_66_mean_moving_ranges():
    limits = control_limits([10, 12, 11, 15])
    assert (limits.centre, limits.upper - 12, 12 - limits.lower) == pytest.approx(
        (12, 2.66 * 7 / 3, 2.66 * 7 / 3), rel=1e-3
    )


def test_a_stable_rig_gives_its_std_and_rarely_a_signal():
    values = np.random.default_rng(1).normal(5, 0.1, 20_000).tolist()
    limits = control_limits(values)
    assert limits.std == pytest.approx(0.1, rel=0.02)
    # 0.27 % beyond three std, 2 / 2^9 on one side and 2 / 6! in order
    assert len(signals(values, limits)) / len(values) == pytest.approx(0.0027 + 2 / 512 + 2 / 720, rel=0.3)


@pytest.mark.parametrize(
    ("values", "found"),
    [
        ([0, 3, -3.1], {2: "beyond a control limit"}),
        ([-1, *[1] * 9], {9: "the ninth in a row on one side of the mean"}),
        ([0, 1, 0.6, 0.2, -0.2, -0.6, -1], {6: "the sixth in a row of a steady fall"}),
    ],
)
def test_each_signal_comes_at_the_value_that_completes_it(values, found):
    assert signals(values, UNIT) == found
