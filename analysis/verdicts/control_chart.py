"""Shewhart's chart of individual values, with its scatter from the moving range."""

import itertools
import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

LEAST_RUNS = 3
USUAL_BASELINE = 20
_MEAN_RANGE = 2 / math.sqrt(math.pi)  # of two normal values, in standard deviations
_ON_ONE_SIDE, _IN_ONE_DIRECTION = 9, 6


class ControlLimits(NamedTuple):
    centre: float
    std: float
    runs: int

    @property
    def lower(self) -> float:
        return self.centre - 3 * self.std

    @property
    def upper(self) -> float:
        return self.centre + 3 * self.std


def control_limits(baseline: Sequence[float]) -> ControlLimits:
    """Steps between neighbours give the scatter, so that a drift does not widen the limits."""
    steps = [abs(after - before) for before, after in itertools.pairwise(baseline)]
    return ControlLimits(fmean(baseline), fmean(steps) / _MEAN_RANGE, len(baseline))


def signals(values: Sequence[float], limits: ControlLimits) -> dict[int, str]:
    """By index, why a value is out of control: the first three of Nelson's tests."""
    found = {}
    for index, value in enumerate(values):
        row = values[max(0, index + 1 - _ON_ONE_SIDE) : index + 1]
        steps = [after - before for before, after in itertools.pairwise(row[-_IN_ONE_DIRECTION:])]
        if not limits.lower <= value <= limits.upper:
            found[index] = "beyond a control limit"
        elif len(row) == _ON_ONE_SIDE and (min(row) > limits.centre or max(row) < limits.centre):
            found[index] = "the ninth in a row on one side of the mean"
        elif len(row) >= _IN_ONE_DIRECTION and (min(steps) > 0 or max(steps) < 0):
            found[index] = f"the sixth in a row of a steady {'rise' if steps[0] > 0 else 'fall'}"
    return found
