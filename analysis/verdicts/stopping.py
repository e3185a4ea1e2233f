"""Whether a running estimate already holds the answer, so that the heating can end."""

import math
from collections.abc import Mapping
from statistics import NormalDist

from ..inputs.coverage import COVERAGE, COVERAGE_FACTOR
from ..result import Estimate, Judgement, Result, Rule
from .limits import Limit, guard_band

_LINEAR = 0.05
"""Beyond this relative error of the fit, its linearised interval is not trusted with a decision."""


def verdict_settled(result: Result, look: int) -> bool:
    """Whether more data would leave the verdict as it is. `look` counts the running estimates from 1."""
    if not result.fit.valid or result.rule is None:
        return False
    estimates = result.estimates()
    settled = [j for j in result.limits if _stays(j, estimates.get(j.name), result.rule, _factor(look))]
    return any(j.verdict == "fail" for j in settled) or len(settled) == len(result.limits) > 0


def precision_reached(result: Result, look: int, targets: Mapping[str, float]) -> bool:
    """Whether the fit's relative standard error, all that more data can shrink, meets each target."""
    widening = _factor(look) / COVERAGE_FACTOR
    wanted = [
        (estimate, target) for name, target in targets.items() for estimate in result.find(name).values()
    ]
    return result.fit.valid and bool(wanted) and all(_within(e, target / widening) for e, target in wanted)


def _factor(look: int) -> float:
    """Look n spends the share 1/(n(n + 1)) of the risk, so that all the looks together stay within it."""
    risk = (1 - COVERAGE) / (look * (look + 1))
    return -NormalDist().inv_cdf(risk / 2)


def _from_fit(estimate: Estimate) -> float:
    return next((part.std for part in estimate.budget if part.source == "fit"), estimate.std) or 0.0


def _within(estimate: Estimate | None, share: float) -> bool:
    if estimate is None or estimate.value is None or estimate.std is None:
        return False
    return _from_fit(estimate) <= share * abs(estimate.value)


def _stays(judgement: Judgement, estimate: Estimate | None, rule: Rule, factor: float) -> bool:
    """More data may move the value by `factor` errors of the fit, and leave only the inputs' uncertainty."""
    if estimate is None or estimate.value is None or estimate.std is None or not _within(estimate, _LINEAR):
        return False
    lower = -math.inf if judgement.lower is None else judgement.lower
    upper = math.inf if judgement.upper is None else judgement.upper
    limit, from_fit = Limit(judgement.name, judgement.unit, lower, upper), _from_fit(estimate)
    band = guard_band(rule, math.sqrt(max(estimate.std**2 - from_fit**2, 0)))
    low, high = estimate.value - factor * from_fit, estimate.value + factor * from_fit
    if judgement.verdict != "inconclusive":
        return limit.verdict(low - band, high + band) == judgement.verdict
    # More data may also narrow what is fitted under a prior, and move the value as they do.
    loose = math.hypot(from_fit, *(part.std or 0.0 for part in estimate.budget if part.fitted))
    band = guard_band(rule, math.sqrt(max(estimate.std**2 - loose**2, 0)))
    low, high = estimate.value - factor * loose, estimate.value + factor * loose
    could_fail = low + band < lower or high - band > upper
    could_pass = max(low, lower + band) <= min(high, upper - band)
    return not could_fail and not could_pass
