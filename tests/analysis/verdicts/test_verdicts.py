import numpy as np
import pytest

from thermorig.analysis import Estimate, InputError, Result
from thermorig.analysis.result import Contribution, FitSummary
from thermorig.analysis.verdicts.limits import Accept
from thermorig.analysis.verdicts.stopping import precision_reached, verdict_settled

RESULTS = {"k": "W/m/K", "count": "", "defects.depth": "m", "map.min": "K"}
BAND = {"k": ["0.12 W/m/K", "0.20 W/m/K"]}


def estimate(value, fit, inputs=0.0):
    budget = [Contribution(source="fit", std=fit, share=None)]
    return Estimate(value=value, std=np.hypot(fit, inputs), unit="", budget=budget)


def judged(table, valid=True, depths=(), **parameters):
    defects = [{"depth": estimate(depth, 1e-4).model_dump()} for depth in depths]
    result = Result(
        method="m", specimen="s", fit=FitSummary(valid=valid), parameters=parameters, defects=defects
    )
    return Accept.parse(table, RESULTS).judge(result)


@pytest.mark.parametrize(
    ("k", "guarded", "simple", "probability"),
    [
        (0.16, "pass", "pass", 1.0),
        (0.19, "pass", "pass", 0.9772),
        (0.191, "inconclusive", "pass", 0.9641),
        (0.205, "inconclusive", "fail", 0.1587),
        (0.21, "fail", "fail", 0.0228),
        (0.11, "fail", "fail", 0.0228),
    ],
)
def test_rules(k, guarded, simple, probability):
    result = judged(BAND, k=estimate(k, 0.003, 0.004))
    assert (result.verdict, result.probability) == (guarded, pytest.approx(probability, abs=1e-4))
    assert judged(BAND | {"rule": "simple"}, k=estimate(k, 0.005)).verdict == simple


def test_no_limits_give_no_verdict():
    assert judged({"rule": "simple"}, k=estimate(1, 0)).verdict is None


@pytest.mark.parametrize("table", [BAND, BAND | {"rule": "simple"}, {"defects.depth": {"min": 0}}])
def test_a_fit_that_is_not_valid_never_passes(table):
    result = judged(table, valid=False, k=estimate(0.16, 0.001))
    assert (result.verdict, result.probability) == ("inconclusive", None)


def test_a_missing_result_or_uncertainty_is_inconclusive():
    assert judged(BAND).verdict == "inconclusive"
    assert judged(BAND, k=Estimate(value=0.16, std=np.nan, unit="")).verdict == "inconclusive"


@pytest.mark.parametrize(
    "table", [{"defects.depth": {"min": "10 mm"}}, {"defects": {"depth": {"min": "10 mm"}}}]
)
@pytest.mark.parametrize(
    ("depths", "verdict"),
    [((), "pass"), ((0.012, 0.014), "pass"), ((0.012, 0.01), "inconclusive"), ((0.01, 0.007), "fail")],
)
def test_a_limit_holds_for_every_item_of_a_list(table, depths, verdict):
    result = judged(table, depths=depths)
    assert result.verdict == verdict
    assert [limit.name for limit in result.limits] == [f"defects[{n + 1}].depth" for n in range(len(depths))]
    assert Result.model_validate_json(result.model_dump_json()) == result


def test_counts_are_exact_and_ends_are_included():
    results = [judged({"count": {"max": 1}}, count=estimate(count, 0)) for count in (1, 2)]
    assert [(r.verdict, r.probability) for r in results] == [("pass", 1), ("fail", 0)]


def test_a_result_may_itself_be_called_min():
    (limit,) = Accept.parse({"map": {"min": {"min": 3}}}, RESULTS).limits
    assert (limit.name, limit.lower) == ("map.min", 3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kk": [0, 1]}, "accept.kk: no such result; did you mean 'k'"),
        ({"k": 0.2}, "accept.k: not a limit"),
        ({"k": {}}, "accept.k: not a limit"),
        ({"k": {"maximum": 1}}, "accept.k: not a limit"),
        ({"k": [0.2, 0.1]}, "accept.k: the lower limit is above the upper"),
        ({"k": ["1 mm", 2]}, "accept.k: the unit 'mm' does not convert"),
        ({"rule": "simpel"}, "accept.rule: unknown rule 'simpel'; did you mean 'simple'"),
        ([0, 1], "accept: expected a table"),
    ],
)
def test_bad_limits(table, message):
    with pytest.raises(InputError, match=message):
        Accept.parse(table, RESULTS)


@pytest.mark.parametrize(
    ("k", "fit", "look", "settled"),
    [
        (0.16, 0.003, 1, True),
        (0.18, 0.004, 1, True),
        (0.18, 0.004, 20, False),
        (0.25, 0.004, 20, True),
        (0.2, 0.001, 1, True),  # inconclusive, and bound to stay so
        (0.2, 0.006, 1, False),
        (0.9, 0.1, 1, False),  # too rough to be trusted
    ],
)
def test_a_verdict_is_settled_when_more_data_cannot_change_it(k, fit, look, settled):
    assert verdict_settled(judged(BAND, k=estimate(k, fit, 0.005)), look) is settled
    assert not verdict_settled(judged(BAND, valid=False, k=estimate(k, fit, 0.005)), look)


def test_repeated_looks_keep_the_risk_of_one():
    """At a limit, a single guard-banded look passes wrongly in 2.5 % of runs."""
    looks, random = np.arange(1, 21), np.random.default_rng(0)
    runs = [0.2 + np.cumsum(random.normal(0, 0.004, 20)) / looks for _ in range(200)]
    judgements = [[judged(BAND, k=estimate(run[n - 1], 0.004 / n**0.5)) for n in looks] for run in runs]
    passes = [[(r, n) for n, r in enumerate(run, 1) if r.verdict == "pass"] for run in judgements]
    assert np.mean([bool(run) for run in passes]) > 0.08
    assert np.mean([any(verdict_settled(*look) for look in run) for run in passes]) <= 0.025


def test_precision_is_that_of_the_fit_and_allows_for_the_looks():
    result = judged({}, k=estimate(1.0, 0.008, 0.05))
    assert precision_reached(result, 1, {"k": 0.01})
    assert not precision_reached(result, 10, {"k": 0.01})
    assert not precision_reached(result, 1, {})
    assert not precision_reached(result, 1, {"k": 0.01, "count": 0.01})
