"""How results scatter: among the repeats of one specimen, and between groups of specimens."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..inputs.coverage import COVERAGE

REPEATABILITY_FACTOR = 2.8
"""1.96·√2, rounded as in ISO 5725-6."""


@dataclass(frozen=True)
class Spread:
    count: int
    mean: float
    std: float
    """The sample standard deviation. NaN for one value."""

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        std = statistics.stdev(values) if len(values) > 1 else math.nan
        return cls(len(values), statistics.fmean(values), std)

    @property
    def variance_of_mean(self) -> float:
        return self.std**2 / self.count


@dataclass(frozen=True)
class Repeatability:
    std: float
    freedom: int

    @property
    def limit(self) -> float:
        """Two repeats differ by less than this 95 times in 100."""
        return REPEATABILITY_FACTOR * self.std


@dataclass(frozen=True)
class WelchTest:
    statistic: float
    """t for two groups, and F for more."""
    freedom: float
    """Of t, or of the denominator of F."""
    p: float
    """Two-sided."""
    difference: float | None = None
    """Of two groups, the second mean less the first."""
    margin: float | None = None
    """Half the width of its 95 % interval."""

    @property
    def significant(self) -> bool:
        return self.p < 1 - COVERAGE


def repeatability(series: Sequence[Spread]) -> Repeatability:
    """The pooled standard deviation of ISO 5725-2, from series of two or more repeats."""
    freedom = sum(s.count - 1 for s in series)
    return Repeatability(math.sqrt(sum((s.count - 1) * s.std**2 for s in series) / freedom), freedom)


def compare_means(groups: Sequence[Spread]) -> WelchTest | None:
    """For two or more groups of two or more. None where a want of scatter leaves the test undefined."""
    scatter = [group.variance_of_mean > 0 for group in groups]
    if len(groups) == 2:
        return _welch_t(*groups) if any(scatter) else None
    return _welch_anova(groups) if all(scatter) else None


def _welch_t(first: Spread, second: Spread) -> WelchTest:
    from scipy.special import stdtr, stdtrit

    variance = first.variance_of_mean + second.variance_of_mean
    freedom = 1 / sum((g.variance_of_mean / variance) ** 2 / (g.count - 1) for g in (first, second))
    difference, error = second.mean - first.mean, math.sqrt(variance)
    t = difference / error
    margin = float(stdtrit(freedom, (1 + COVERAGE) / 2)) * error
    return WelchTest(t, freedom, 2 * float(stdtr(freedom, -abs(t))), difference, margin)


def _welch_anova(groups: Sequence[Spread]) -> WelchTest:
    """Welch, Biometrika 38 (1951), 330–336."""
    from scipy.special import fdtrc

    k, total = len(groups), sum(1 / g.variance_of_mean for g in groups)
    mean = sum(g.mean / g.variance_of_mean for g in groups) / total
    between = sum((g.mean - mean) ** 2 / g.variance_of_mean for g in groups) / (k - 1)
    imbalance = sum((1 - 1 / (g.variance_of_mean * total)) ** 2 / (g.count - 1) for g in groups) / (k**2 - 1)
    f, freedom = between / (1 + 2 * (k - 2) * imbalance), 1 / (3 * imbalance)
    return WelchTest(f, freedom, float(fdtrc(k - 1, freedom, f)))
