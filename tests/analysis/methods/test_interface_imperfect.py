"""The interface method on frames with a real rig's faults."""

import json
from functools import cache

import numpy as np
import pytest

from support import CASES
from support.interface import AMBIENT, TWO_FLAWS, assert_honest, film, known, problem, relative_error, slabs
from thermorig.analysis.case import load_case
from thermorig.analysis.method import unwatched
from thermorig.analysis.methods.interface.flaws import summarise
from thermorig.analysis.methods.interface.mean_noise import MeanNoise
from thermorig.analysis.methods.interface.method import Interface
from thermorig.analysis.methods.interface.readings import Readings
from thermorig.analysis.pipeline import analyze
from thermorig.analysis.verdicts.budget import invert_with_budget

TIME = np.arange(-5, 41.0)
MOMENT = TIME[:, None, None]
Y, X = np.indices((24, 24)) / 24
invert = Interface().invert


@cache
def real_rig(conductance=TWO_FLAWS):
    """An uneven lamp, bare sides, a bench, a falling k, and paint whose emissivity varies by 0.3 %."""

    def lamp(x, y):
        return 1.05 - 0.3 * ((x - 0.4) ** 2 + (y - 0.55) ** 2)

    specimen, inputs = slabs(upper={"k_slope": -5e-4}), known(side_h=10, bottom_h=20)
    truth, frames = film(specimen, inputs, conductance, X.shape, TIME, refine=1, lamp=lamp)
    gains = np.random.default_rng(3).normal(1, 0.003, X.shape)
    return truth, (AMBIENT**4 + gains * (frames**4 - AMBIENT**4)) ** 0.25


def posed(frames, inputs=None, time=TIME, **options):
    return problem(slabs(), inputs or known(), time, frames, 0.05, **options)


def complaints(found):
    return [warning for warning in found.warnings if "no uncertainty is stated" not in warning]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["full.toml", "case.toml"])
def test_the_real_case(name, tmp_path):
    folder = CASES / "real-interface"
    case, truth = load_case(folder / name), np.load(folder / "conductance.npy")
    result = analyze(case, tmp_path)
    assert result.fit.valid, result.fit.reason
    tolerance = json.loads((folder / "truth.json").read_text(encoding="utf-8"))["tolerance"]
    assert relative_error(np.load(result.maps["conductance"]), truth) < tolerance
    places = [flaw[key] for flaw in result.lists["flaws"] for key in "xy"]
    for place, value in zip(places, [0.03, 0.035, 0.07, 0.068], strict=True):
        assert abs(place.value - value) < 2.5 * place.std < 3e-3
    assert abs(result.fit.autocorrelation) < 0.1
    for key, value in summarise(case.problem, np.log(truth), []).whole.items():
        estimate = result.parameters[key]
        assert abs(estimate.value - value) <= 2.5 * estimate.std < 2.5 * 0.15 * value, key


def test_a_user_who_states_no_fault_gets_the_two_flaws_and_a_budget_by_name():
    truth, frames = real_rig()
    case = posed(frames, known(ambient={"value": f"{AMBIENT} K", "std": 0.5}))
    found = invert_with_budget(Interface(), case, unwatched)
    assert_honest(found, case, truth, 0.06)
    assert len(found.lists["flaws"]) == 2
    assert complaints(found) == []
    budget = {line.source: line for line in found.parameters["min_conductance"].budget}
    assert len(budget) == len(found.parameters["min_conductance"].budget)
    for source in "known.emissivity_variation", "specimen.upper.k_slope", "specimen.lower.k", "camera.gain":
        assert budget[source].std > 0
    assert budget["known.ambient"].share < 0.01
    # The interface's two sides average about 3 K less than the slabs, which take up 1.3 K a second.
    assert found.temperature - AMBIENT == pytest.approx(1e5 * 20.5 / 7.8e4, abs=3)


def test_uneven_paint_on_a_sound_interface_is_no_flaw():
    truth, frames = real_rig(lambda x, y: 2587 + 0 * x)
    found = invert(posed(frames))
    assert found.lists["flaws"] == []
    assert relative_error(found.maps["conductance"], truth) < 0.02


def test_a_shutter_and_a_region_that_sees_past_the_slab():
    truth, frames = real_rig()
    frames = frames - 0.3 * (MOMENT > 6.5) * (1 + (X - 0.5) ** 2 + (Y - 0.5) ** 2)
    frames[:, :, 0], frames[:, :, 1] = AMBIENT, AMBIENT + 0.6 * (frames[:, :, 1] - AMBIENT)
    case = posed(frames)
    case.data.frames.read(12)[:] = case.data.frames.read(11)  # held while the shutter is closed
    found = invert(case)
    assert_honest(found, case, truth, 0.06)
    assert complaints(found) == []


@pytest.mark.parametrize(("kept", "step"), [(TIME != 15, 0.0125), (TIME != 30, 0)])
def test_a_small_step_is_believed_where_the_shutter_left_a_gap(kept, step):
    case = posed(real_rig()[1][kept], time=TIME[kept])
    readings = Readings.of(case.data.frames, slabs(), unwatched)
    time = readings.sequence.time
    noise = MeanNoise.of(readings, 0.0125 * (time > 15), np.ones((len(time), 1)), None, 0.005)
    assert noise.steps[-1] == pytest.approx(step, abs=2e-3)


def test_a_lamp_that_flickers_widens_the_interval_until_the_misfit_is_gross():
    truth, frames = real_rig()
    flicker = np.sin(MOMENT / 1.5) * (MOMENT > 0)
    case = posed(frames + 0.15 * flicker)
    found = invert(case)
    assert_honest(found, case, truth, 0.06)
    assert found.parameters["mean_conductance"].std > 0.1 * truth.mean()
    assert "std is widened, since the face's mean is off" in found.warnings[0]
    assert "the face's mean is off" in invert(posed(frames + 0.15 * flicker, model_error=0.001)).fit.reason


@pytest.mark.slow
def test_a_reflection_is_named_with_its_place():
    spot = np.exp(-((X - 0.7) ** 2 + (Y - 0.3) ** 2) / 0.02)
    found = invert(posed(real_rig()[1] + 5 * (spot - spot.mean()) * np.sin(MOMENT / 3)))
    assert not found.fit.valid
    assert "near x = 73 mm, y = 31 mm; look for a reflection" in found.fit.reason
