"""The radial method on rigs that do not obey its model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from imperfect_radial import case_of, everything, only_h, only_power, simulate

from support import CASES
from thermorig.analysis import InputError, Measurements, Series, analyze, load_case

REAL = CASES / "real-radial"
TRUTH = json.loads((REAL / "truth.json").read_text())
TIME = np.arange(-200, 2400, 8.0)


@pytest.fixture(scope="module")
def culm():
    return simulate(3, TIME)


def assert_covers(result, truth, widest=0.15):
    assert result.fit.valid, result.fit.reason
    for name, true in truth.items():
        found = result.parameters[name]
        assert abs(found.value - true) <= 2.5 * found.std <= 2.5 * widest * found.value, name


def with_channels(case, **changes):
    channels = {name: s for name, s in (case.data.channels | changes).items() if s is not None}
    return replace(case, data=Measurements(channels))


def test_the_real_case_meets_its_truth_from_the_power():
    result = analyze(load_case(REAL / "full.toml"))
    assert result.fit.valid
    for name, truth in TRUTH.items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])
    sources = {line.source for line in result.parameters["k"].budget}
    assert {"known.end_loss", "known.inner_contact", "specimen.grading"} <= sources
    assert 35 < result.temperature - 273.15 < 41


def test_the_real_case_is_covered_from_h_alone():
    assert_covers(analyze(load_case(REAL)), {name: truth["value"] for name, truth in TRUTH.items()})


@pytest.mark.parametrize(
    ("user", "options", "widest"),
    [
        (everything, {}, 0.08),
        (everything, {"end": 600}, 0.09),
        (everything, {"without": ["whole", "ambient"]}, 0.13),
        (only_power, {}, 0.16),
        (only_h, {}, 0.16),
    ],
)
def test_a_simulated_culm_is_covered(culm, user, options, widest):
    result = analyze(case_of(culm, user, **options))
    assert_covers(result, culm.truth(result), widest)


def test_the_power_alone_gives_an_ideal_tube_exactly():
    """Nothing is left to a prior, so this checks the arithmetic against the plant's finite volumes."""
    flawless = {"imperfect": False, "grading": 0.0, "end_loss": 0.0, "inner_contact": 0.0, "sensor_lag": 0.0}
    tube = simulate(4, TIME, **flawless, sensor_noise=0.005)
    specimen = {name: tube.true[name] for name in ("outer_diameter", "wall_thickness", "length")}
    power = tube.channels["power"]
    case = case_of(tube, only_power, specimen={"id": "a", **specimen}, fit={"assume_ideal": True})
    found = analyze(with_channels(case, power=Series(TIME, power.values * 10 / power.values.max())))
    for name in "k", "rho_cp":
        assert found.parameters[name].value == pytest.approx(tube.true[name], rel=0.005)


def test_k_is_referred_to_a_stated_temperature(culm):
    specimen = everything(culm)["specimen"] | {"k_slope": "0.2 %/K"}
    warm, cool = (
        analyze(case_of(culm, everything, specimen=specimen, fit=fit))
        for fit in ({}, {"temperature": "22 degC"})
    )
    factor = np.exp(0.002 * (warm.temperature - cool.temperature))
    assert warm.parameters["k"].value / cool.parameters["k"].value == pytest.approx(factor, rel=4e-3)
    assert factor > 1.02


@pytest.mark.slow
@pytest.mark.parametrize("user", [everything, only_h])
def test_a_loose_sensor_and_a_draught_are_not_valid(culm, user):
    inner = culm.channels["inner"]
    jumped = Series(TIME, inner.values + 6 * (TIME > 1600))
    assert "loose" in analyze(with_channels(case_of(culm, user), inner=jumped)).fit.reason
    assert "draught" in analyze(case_of(simulate(3, TIME, draught=0.2, draught_from=1800), user)).fit.reason


def test_a_steady_draught_does_not_move_k_from_the_power():
    windy = simulate(3, TIME, draught=0.2)
    result = analyze(case_of(windy, everything))
    assert_covers(result, windy.truth(result), widest=0.08)


@pytest.mark.slow
def test_a_power_in_the_wrong_scale_is_not_valid(culm):
    power = Series(TIME, 4 * culm.channels["power"].values)
    assert not analyze(with_channels(case_of(culm, everything), power=power)).fit.valid


@pytest.mark.parametrize("name", ["power", "resistor"])
def test_the_fit_ends_where_the_heat_is_no_longer_known(culm, name):
    result = analyze(with_channels(case_of(culm, everything), **{name: culm.channels[name].between(end=700)}))
    assert_covers(result, culm.truth(result), widest=0.09)
    assert result.fit.points < 3 * 120


def test_unusable_channels_are_named(culm):
    case, broken = case_of(culm, everything), Series(TIME, np.nan * TIME)
    assert "readings of resistor" in analyze(with_channels(case, resistor=broken)).fit.reason
    assert "power is never" in analyze(with_channels(case, power=Series(TIME, 0 * TIME))).fit.reason
    assert "whole length has too few" in analyze(with_channels(case, whole=broken)).warnings[-1]
    with pytest.raises(InputError, match=r"known\.h: this key is missing"):
        analyze(with_channels(case_of(culm, only_power), power=None))
    with pytest.raises(InputError, match=r"specimen\.length: this key is missing"):
        analyze(replace(case_of(culm, only_h), data=case.data))
