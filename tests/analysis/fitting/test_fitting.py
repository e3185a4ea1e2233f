import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from support.tubes import noise
from thermorig.analysis import Parameter, Series, fit
from thermorig.analysis.methods.lags import held_lag, ramped_lags

TIME = np.linspace(0, 3600, 720)
LINE = [Parameter("level", "K", 0.0), Parameter("slope", "K/s", 0.0)]
RISE = [Parameter("rise", "K", 10.0, log=True), Parameter("tau", "s", 300.0, log=True)]
DESIGN = np.column_stack([np.ones_like(TIME), TIME])


def rise(values):
    return -values[0] * np.expm1(-TIME / values[1])


def fit_rise(measured, parameters=RISE, **options):
    return fit(lambda v: rise(v) - measured, parameters, {"probe": Series(TIME, measured)}, **options)


def fit_line(measured, **options):
    return fit(lambda v: DESIGN @ v - measured, LINE, {"probe": Series(TIME, measured)}, **options)


def noisy_rise(seed=0, size=0.1, lag_one=0.0):
    return rise([20, 600]) + noise(np.random.default_rng(seed), len(TIME), size, lag_one)


def stds(found):
    return np.sqrt(np.diag(found.covariance))


@pytest.mark.parametrize("lag_one", [0.0, 0.6, 0.92])
def test_errors_are_those_of_the_true_noise(lag_one):
    inverse = np.linalg.pinv(DESIGN)
    exact = np.sqrt(np.diag(inverse @ (0.01 * toeplitz(lag_one ** np.arange(len(TIME)))) @ inverse.T))
    random = np.random.default_rng(1)
    fits = [fit_line(TIME / 200 + noise(random, len(TIME), 0.1, lag_one)) for _ in range(30)]
    assert all(found.summary.valid for found in fits)
    assert np.mean([stds(found) for found in fits], axis=0) == pytest.approx(exact, rel=0.12)
    assert np.mean([found.summary.autocorrelation for found in fits]) == pytest.approx(lag_one, abs=0.03)


def test_diagnostics_of_a_line():
    measured = 2 + TIME / 200 + noise(np.random.default_rng(0), len(TIME), 0.1)
    found = fit_line(measured, jacobian=lambda values: DESIGN)
    assert found.values == pytest.approx(np.polyfit(TIME, measured, 1)[::-1])
    assert found.summary.correlations["level"]["slope"] == pytest.approx(-np.sqrt(3) / 2, abs=0.01)
    assert found.summary.sensitivities == pytest.approx({"level": 2, "slope": 18 / np.sqrt(3)}, rel=0.01)
    assert found.summary.r2 == pytest.approx(np.corrcoef(TIME, measured)[0, 1] ** 2)
    middle = found.derived(lambda v: v[0] + 1800 * v[1], "K")
    assert middle.std == pytest.approx(0.1 / np.sqrt(720), rel=0.15)


def test_each_channel_is_weighted_by_its_own_noise():
    random = np.random.default_rng(2)
    fine, coarse = 5 + noise(random, 720, 0.01), 5 + noise(random, 300, 1.0)
    measured = {"fine": Series(TIME, fine), "coarse": Series(TIME[:300], coarse)}
    found = fit(lambda v: v[0] - np.append(fine, coarse), LINE[:1], measured)
    assert found["level"] == pytest.approx(fine.mean(), abs=1e-4)
    assert stds(found)[0] == pytest.approx(0.01 / np.sqrt(720), rel=0.15)


def test_noise_that_channels_share_does_not_average_out():
    shared = 5 + noise(np.random.default_rng(3), 720, 0.1)
    found = fit(lambda v: v[0] - np.tile(shared, 4), LINE[:1], dict.fromkeys("abcd", Series(TIME, shared)))
    assert stds(found)[0] == pytest.approx(0.1 / np.sqrt(720), rel=0.15)


FAULTS = {
    "draught": (1.5 * np.expm1(-np.maximum(TIME - 1800, 0) / 300), r"turn at about 1[6-9]\d\d s"),
    "loose sensor": (-0.6 * (TIME > 2000), r"(jump by [\d.]+ K|turn) at (about )?(19|20)\d\d s"),
    "still warm": (2 * np.exp(-TIME / 300), "largest at the start"),
    "cycling air": (0.4 * np.sin(TIME / 140), r"swing every [89]\d\d s"),
}


@pytest.mark.parametrize("lag_one", [0.0, 0.92])
@pytest.mark.parametrize("fault", FAULTS)
def test_an_ordinary_misfit_is_named_and_the_interval_covers_it(fault, lag_one):
    found = fit_rise(noisy_rise(lag_one=lag_one) + FAULTS[fault][0])
    assert found.summary.valid
    assert re.search(FAULTS[fault][1], found.warnings[0])
    assert np.all(np.abs(found.values - [20, 600]) <= 2 * stds(found))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("times", "options"), [(3, {}), (1, {"model_error": 0.002})])
def test_a_gross_misfit_is_not_valid_and_is_named(fault, times, options):
    summary = fit_rise(noisy_rise() + times * FAULTS[fault][0], **options).summary
    assert not summary.valid
    assert re.match(f"the model does not fit probe: .*{FAULTS[fault][1]}", summary.reason)


def test_misfit_is_measured_against_the_whole_rise():
    tail = TIME / 3600 + 0.05 * np.sin(TIME / 200) + noise(np.random.default_rng(0), 720, 0.005)
    assert not fit_line(tail).summary.valid
    assert fit_line(tail, rises={"probe": 20}).summary.valid


@pytest.mark.parametrize(
    "measured",
    [
        rise([20, 600]),
        np.round(rise([20, 600]) / 0.5) * 0.5,
        noisy_rise(size=0.001) + 0.02 * np.sin(TIME / 400),
        noisy_rise(lag_one=0.92) + 3 * (np.arange(720) == 400),
    ],
    ids=["exact", "quantised", "tiny model error", "one stray reading"],
)
def test_honest_data_stay_valid(measured):
    found = fit_rise(measured)
    assert found.summary.valid
    assert np.all(np.abs(found.values - [20, 600]) <= 3 * stds(found) + 1e-5)


def test_a_stated_disturbance_is_no_misfit_unless_it_is_far_exceeded():
    pattern = 0.3 * np.exp(-TIME / 300)
    assert fit_rise(noisy_rise() + 3 * pattern).warnings
    allowed = fit_rise(noisy_rise() + 3 * pattern, disturbances=[pattern])
    assert allowed.summary.valid
    assert not allowed.warnings
    assert abs(allowed["tau"] - 600) == pytest.approx(3 * stds(allowed)[1], rel=0.15)
    assert fit_rise(noisy_rise() + 10 * pattern, disturbances=[pattern]).warnings


def test_a_singular_fit_names_what_cannot_be_separated():
    measured = noisy_rise()
    parameters = [*RISE, Parameter("gain", "", 1.0, log=True)]
    found = fit(lambda v: v[2] * rise(v) - measured, parameters, {"probe": Series(TIME, measured)})
    assert found.summary.reason == "the fit is singular: the data cannot separate rise, gain"
    assert found.estimates()["rise"].std is None


def test_only_an_essential_parameter_may_not_rest_on_a_bound():
    bounded = replace(RISE[1], upper=598)
    assert fit_rise(noisy_rise(), [RISE[0], bounded]).summary.reason == "tau rests on its bound of 598 s"
    assert fit_rise(noisy_rise(), [RISE[0], replace(bounded, essential=False)]).summary.valid


def test_hopeless_data_are_not_valid():
    assert "do not determine" in fit_rise(noisy_rise(size=150)).summary.reason


def test_a_search_that_does_not_end_is_not_valid():
    wiggle = noise(np.random.default_rng(0), 720, 1e-3)

    def valley(v):
        return np.tile([100 * (v[1] - np.sin(20 * v[0])), 30 - v[0]], 360) + wiggle

    assert fit(valley, LINE, {"probe": Series(TIME, 1e9 * TIME)}).summary.reason == "the fit did not converge"


def test_what_cannot_be_fitted_gives_a_reason_and_no_values():
    few = fit(lambda v: v[0] - np.ones(5), LINE[:1], {"probe": Series(TIME[:5], np.ones(5))})
    broken = fit(lambda v: np.log(-1 - TIME), LINE, {"probe": Series(TIME, TIME)})
    assert few.summary.reason.startswith("too few data")
    assert "no finite values" in broken.summary.reason
    assert few.estimates()["level"].value is broken.derived(sum, "").value is None


@pytest.mark.parametrize("stretch", [1.02, 3.0])
def test_a_refined_fit_agrees_with_a_fresh_one(stretch):
    measured = noisy_rise()

    def stretched(start):
        channels = {"probe": Series(TIME, measured)}
        return fit(lambda v: rise(v * [1, stretch]) - measured, RISE, channels, start=start)

    assert stretched(fit_rise(measured)).values == pytest.approx(stretched(None).values, rel=1e-4)


def test_lags_are_exact_on_uneven_times():
    time, rates = (
        np.append(0, np.sort(np.random.default_rng(0).uniform(0, 50, 30))),
        np.array([1e-3, 0.1, 50]),
    )
    ramp = time + np.expm1(-np.outer(rates, time)) / rates[:, None]
    assert ramped_lags(time, time, rates) == pytest.approx(ramp, abs=1e-9)
    at = np.linspace(-5, 60, 99)
    step = -np.expm1(-0.1 * np.maximum(at - time[7], 0))
    assert held_lag(time, 1.0 * (time >= time[7]), 0.1, at) == pytest.approx(step)
