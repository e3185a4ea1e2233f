import json

import numpy as np
import pytest
from imperfect_rod_and_needle import needle_trial
from scipy.special import exp1

from support import sample
from thermorig.analysis import Case, InputError, Measurements, Series, analyze, load_case, read_inputs

TIME = np.arange(-30, 600.0)


def rise(time):
    """Of the ideal line source: 5 W/m in 0.5 W/m/K and 3 MJ/m³K, 0.5 mm from it."""
    return 5 / (2 * np.pi) * exp1(0.375 / np.maximum(time, 1e-3))


def analyzed(time, kelvin, fit=None, **known):
    tables = {"specimen": {"id": "soil", "rho_cp": 3e6}, "fit": fit or {}}
    known = {"heated_length": 1, "probe_radius": 5e-4, "power": 5, **known}
    probe = Series(time, 293 + kelvin + np.random.default_rng(0).normal(0, 0.003, len(time)))
    return analyze(
        Case(read_inputs({"method": "line-source", "known": known, **tables}), Measurements({"probe": probe}))
    )


def test_the_closed_form_gives_its_conductivity_and_the_cooling_is_left_out():
    result = analyzed(TIME, rise(TIME) - rise(TIME - 400), {"assume_ideal": True})
    assert result.parameters["k"].value == pytest.approx(0.5, rel=0.01)
    assert result.parameters["window_end"].value == pytest.approx(400, abs=3)


def test_the_window_ends_before_convection_sets_in():
    result = analyzed(TIME, rise(TIME) - 0.3 * -np.expm1(-np.maximum(TIME - 420, 0) / 40))
    assert result.parameters["window_end"].value < 420
    assert result.parameters["k"].value == pytest.approx(0.5, rel=0.03)
    assert "are left out" in result.warnings[0]


def test_a_stated_window_is_kept():
    result = analyzed(TIME, rise(TIME), {"window": [50, 200]})
    assert [result.parameters[f"window_{end}"].value for end in ("start", "end")] == pytest.approx(
        [50, 200], abs=2
    )


def test_a_log_that_counts_from_its_own_late_start_asks_when_the_heater_came_on():
    time = np.arange(480.0)
    assert "known.heater_on" in analyzed(time, rise(time + 120), ambient="293 K").fit.reason
    assert not analyzed(time, rise(time + 120)).fit.valid
    assert analyzed(time, rise(time + 120), heater_on=-120).parameters["k"].value == pytest.approx(
        0.5, rel=0.03
    )


def test_a_real_borehole_also_without_its_first_hours():
    case, truth = load_case(sample("sandbox")), json.loads(sample("sandbox/truth.json").read_text())["k"]
    late = Measurements({name: series.between(30_000) for name, series in case.data.channels.items()})
    for result in analyze(case), analyze(Case(case.inputs, late)):
        assert result.fit.valid
        assert result.parameters["k"].value == pytest.approx(truth["value"], rel=truth["tolerance"])


@pytest.mark.parametrize("changes", [{}, {"late": True}, {"swing": 0.05}], ids=str)
def test_an_imperfect_needle_is_within_its_interval(changes):
    result, truth = needle_trial(1, **changes)
    k = result.parameters["k"]
    assert result.fit.valid
    assert abs(k.value - truth["k"]) < 2.5 * k.std < 0.2 * truth["k"]


def test_what_is_no_line_source_is_refused():
    assert "does not warm" in analyzed(TIME, 0 * TIME).fit.reason
    assert not analyzed(TIME, np.maximum(TIME, 0) / 50).fit.valid
    with pytest.raises(InputError, match="this stout is no line"):
        analyzed(TIME, rise(TIME), probe_radius=0.5)
