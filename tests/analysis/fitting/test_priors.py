"""Fits by name and under priors, against the closed forms of a linear Gaussian model."""

import math
from typing import Annotated

import numpy as np
import pytest

from support.tubes import noise
from thermorig.analysis import (
    Inversion,
    Measurements,
    Method,
    Parameter,
    Problem,
    Quantity,
    Series,
    Settings,
    Specimen,
)
from thermorig.analysis.fitting.least_squares import fit_model
from thermorig.analysis.fitting.priors import nuisance
from thermorig.analysis.method import FitOptions, unwatched
from thermorig.analysis.verdicts.budget import invert_with_budget

TIME = np.linspace(0, 1000, 400)
SHAPE = TIME / 1000


class Known(Settings):
    gain: Annotated[float, Quantity("")] | None = None
    power: Annotated[float, Quantity("")] = 1.0


class Ramp(Method):
    """The data show only gain × power × slope, and a bend."""

    least_error = 0.0

    def load(self, data, folder):
        raise NotImplementedError

    def invert(self, problem, start=None, progress=unwatched):
        parameters = [
            Parameter("slope", "K", 5.0, log=True),
            nuisance(problem, "known.gain", "", 1.0, 0.03),
            nuisance(problem, "bend", "K", 0.1, 0.5, ideal=0.0, lower=0.0),
        ]

        def model(v):
            return {"probe": v["gain"] * problem.known.power * v["slope"] * SHAPE + v["bend"] * SHAPE**4}

        earlier, channels = start and start.details, problem.data.channels
        found = fit_model(model, parameters, channels, problem, earlier, least_error=self.least_error)
        return Inversion(
            {"slope": found.estimates()["slope"]}, found.summary, found.curves, found.warnings, details=found
        )


def invert(known=None, bend=0.0, seed=0, error=0.0, least_error=0.0, **options):
    measured = 10 * SHAPE + bend * SHAPE**4 + error + noise(np.random.default_rng(seed), 400, 0.01)
    data, method = Measurements({"probe": Series(TIME, measured)}), Ramp()
    method.least_error = least_error
    problem = Problem(Specimen(id="ramp"), Known(**known or {}), FitOptions(**options), data)
    return invert_with_budget(method, problem, unwatched)


def budget(inversion):
    return {line.source: line.std for line in inversion.parameters["slope"].budget}


def test_what_is_not_stated_widens_the_interval_under_its_name():
    found = invert()
    assert budget(found)["known.gain"] == pytest.approx(0.3, rel=0.04)
    assert found.parameters["slope"].std == pytest.approx(math.hypot(*budget(found).values()))
    assert list(found.fit.correlations) == ["slope"]


def test_a_stated_input_replaces_the_default_and_counts_once():
    found = invert({"gain": {"value": 1.25, "std": 0.0125}, "power": {"value": 1, "std": 0.02}})
    assert found.parameters["slope"].value == pytest.approx(8, rel=1e-3)
    assert (budget(found)["known.gain"], budget(found)["known.power"]) == pytest.approx(
        (0.08, 0.16), rel=0.01
    )
    assert found.parameters["slope"].std == pytest.approx(math.hypot(0.08, 0.16), rel=0.01)


def test_a_plain_number_is_held_and_an_ideal_rig_has_no_priors():
    assert "known.gain" not in budget(invert({"gain": 1.0}))
    ideal = invert(assume_ideal=True)
    assert (list(budget(ideal)), ideal.details["bend"]) == (["fit"], 0)
    stated = invert({"gain": {"value": 1, "std": 0.01}}, assume_ideal=True)
    assert budget(stated)["known.gain"] == pytest.approx(0.1, rel=0.01)


def test_the_data_correct_a_prior_and_say_so_when_it_is_far_off():
    assert invert(bend=1.0).details["bend"] == pytest.approx(1.0, abs=0.02)
    assert "the data need bend to be 2.5 K, 4.8 std from 0.1" in invert(bend=2.5).warnings[0]
    assert "the data need bend to be" in invert(bend=5.0).fit.reason


def test_an_input_too_vague_to_leave_an_answer_is_named():
    assert invert({"gain": {"value": 1, "std": 0.5}}).fit.reason.endswith(
        "state known.gain, or state it more closely"
    )


def test_slow_errors_of_the_model_are_covered():
    random, scores = np.random.default_rng(0), []
    for seed in range(40):
        error = np.cos(np.pi * np.outer(SHAPE, np.arange(6))) @ random.normal(0, 0.012, 6)
        slope = invert({"gain": 1.0}, 0.5, seed, error, least_error=0.002).parameters["slope"]
        scores.append((slope.value - 10) / slope.std)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.2
