import json

import numpy as np
import pytest
from imperfect_rod_and_needle import rod_trial

from support import sample
from thermorig.analysis import Case, InputError, Measurements, Series, analyze, load_case, read_inputs
from thermorig.analysis.methods.rod.model import POINTS, Fin

BAR = {"method": "rod", "specimen": {"id": "bar", "length": 0.3}}


@pytest.mark.parametrize("biot", [0.0, 2.0, 1e5])
def test_the_model_gives_the_closed_form_of_a_periodic_fin(biot):
    alpha, loss, omega, span, places = 5e-5, 2e-3, 0.03, 0.2, np.array([0.2, 0.6, 1.0])
    time, number = np.linspace(0, 600, 3000), np.sqrt((loss + 1j * omega) / alpha) * span

    def wave(place):
        shape = number * np.cosh(number * (1 - place)) + biot * np.sinh(number * (1 - place))
        return np.outer(
            shape / (number * np.cosh(number) + biot * np.sinh(number)), np.exp(1j * omega * time)
        ).real

    still = np.zeros((len(POINTS), len(time)))
    fin = Fin(span, alpha, loss, biot)
    found = fin.temperatures(places, time, np.cos(omega * time), still[0], still, wave(POINTS)[:, 0])
    assert found == pytest.approx(wave(places), abs=2e-5)


def test_a_real_copper_bar():
    result, truth = (
        analyze(load_case(sample("copper-rod"))),
        json.loads(sample("copper-rod/truth.json").read_text()),
    )
    alpha = result.parameters["alpha"]
    assert result.fit.valid
    assert alpha.value == pytest.approx(truth["alpha"]["value"], rel=truth["alpha"]["tolerance"])
    assert result.parameters["k"].value == pytest.approx(alpha.value * 3.45e6)


@pytest.mark.parametrize("count", [2, 3, 6, 0], ids=["two", "three", "six", "camera"])
def test_an_imperfect_bar_is_within_its_interval(count):
    result, truth = rod_trial(5, count)
    alpha = result.parameters["alpha"]
    assert result.fit.valid
    assert abs(alpha.value - truth["alpha"]) < 2.5 * alpha.std < 0.12 * truth["alpha"]
    assert "uneven_start" in [line.source for line in alpha.budget]


@pytest.mark.parametrize("channel", ["tc0", "tc1", "tc3"])
def test_a_loose_thermocouple_is_not_valid(channel):
    result, _ = rod_trial(5, 4, faults=[{"kind": "detached_thermocouple", "channel": channel, "at": 700}])
    assert not result.fit.valid


def test_a_bar_that_was_not_heated_is_not_valid():
    flat = Series(np.arange(100.0), 295 + np.random.default_rng(0).normal(0, 0.03, 100))
    inputs = read_inputs(BAR | {"known": {"thermocouples": {"a": 0.02, "b": 0.05}}})
    assert "a hardly changes" in analyze(Case(inputs, Measurements({"a": flat, "b": flat}))).fit.reason


@pytest.mark.parametrize(
    ("known", "advice"),
    [
        ({"thermocouples": {"a": 0.02}}, "two or more different distances"),
        ({"thermocouples": {"a": 0.02, "b": 0.02}}, "two or more different distances"),
        ({"thermocouples": {"a": 0.02, "b": 0.4}}, "beyond specimen.length"),
        ({"thermocouples": {"a": 0.02, "b": 0.1}, "camera_span": [0, 0.1]}, "keep one of the two"),
    ],
)
def test_places_that_cannot_serve_are_refused(known, advice):
    with pytest.raises(InputError, match=advice):
        read_inputs(BAR | {"known": known})


def test_a_limit_on_k_needs_the_heat_capacity():
    with pytest.raises(InputError, match=r"accept\.k: .*specimen\.rho_cp"):
        read_inputs(BAR | {"known": {"thermocouples": {"a": 0.02, "b": 0.1}}, "accept": {"k": [1, 2]}})
