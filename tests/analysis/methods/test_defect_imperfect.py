import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import erfcx

from support import CASES
from support.defect import AMBIENT, BRICK, cylinder, explicit, invert, noisy, resample
from thermorig.analysis.case import load_case
from thermorig.analysis.inputs.measurements import Frames, Measurements
from thermorig.analysis.methods.defect.brick import Brick
from thermorig.analysis.methods.defect.column import Column
from thermorig.analysis.methods.defect.method import Defect
from thermorig.analysis.methods.defect.modes import Modes
from thermorig.analysis.methods.defect.readings import read_face
from thermorig.analysis.methods.defect.scene import Scene
from thermorig.analysis.methods.defect.settings import Options
from thermorig.analysis.methods.defect.unevenness import EMISSIVITY, NOISE
from thermorig.analysis.methods.defect.whitening import Whitening
from thermorig.analysis.pipeline import analyze

TIMES = np.arange(0.0, 301, 10)


@cache
def sound_case():
    return load_case(CASES / "real-sound-brick")


def spoiled(change):
    """The inversion of the imperfect sound brick, with `change(time, frame)` made to its frames."""
    frames = sound_case().data.frames
    stack = np.array([change(time, frame) for time, frame in zip(frames.time, frames, strict=True)], "f4")
    return Defect().invert(
        replace(sound_case().problem, data=Measurements(frames=Frames.of(frames.time, stack)))
    )


def readings(stack):
    return read_face(Frames.of(TIMES, stack), 4, lambda fraction: None)


def thick_scene(emissivity=0.0):
    """A brick that the cooling does not get through. Only the times and the cells of its frames matter."""
    frames = noisy(np.multiply.outer(500 - np.sqrt(TIMES), np.ones((24, 48))))
    return Scene(
        readings(frames), Brick((0.1, 0.1, 0.2), 1.0, 2e6, emissivity, 300.0, 30, 30, 30), 500.0, 0.0
    )


@pytest.mark.slow
def test_holes_in_real_clay_meet_their_truth_with_a_budget_by_name():
    result = analyze(load_case(CASES / "real-defect"))
    truth = json.loads((CASES / "real-defect/truth.json").read_text(encoding="utf-8"))["defects"]
    assert result.fit.valid, result.fit.reason
    for found, true in zip(result.lists["defects"], truth, strict=True):
        depth = found["depth"]
        assert found["x"].value == pytest.approx(true["x"], abs=2.5 * found["x"].std)
        assert abs(depth.value - true["depth"]) < min(true["tolerance"] * true["depth"], 2.5 * depth.std)
        assert depth.std < 0.08 * depth.value
        assert {"uneven clay", "uneven convection", "camera", "specimen.k"} < {b.source for b in depth.budget}
    assert 470 < result.temperature < 515


@pytest.mark.slow
def test_real_clay_alone_is_no_defect_and_no_cause_for_alarm():
    result = analyze(sound_case())
    assert result.fit.valid, result.fit.reason
    assert result.lists["defects"] == []
    assert [warning for warning in result.warnings if "could be missed" not in warning] == []


@pytest.mark.slow
def test_ordinary_misfit_is_named_in_a_warning():
    inversion = spoiled(lambda time, frame: frame + 2 * (time > 200))
    assert inversion.fit.valid, inversion.fit.reason
    assert inversion.lists["defects"] == []
    assert any(re.search("jumps at about 2[01]. s", warning) for warning in inversion.warnings)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda time, frame: frame - 20 * (time > 200), "jumps at about 2[01]. s"),
        (lambda time, frame: frame - max(time - 300, 0) / 5, "draught"),
        (lambda time, frame: frame - 60 * (np.arange(108) < 12), r"most at x = \d?\d mm"),
    ],
)
def test_gross_misfit_is_not_valid_and_is_described(change, reason):
    fit = spoiled(change).fit
    assert not fit.valid
    assert re.search(reason, fit.reason), fit.reason


@pytest.mark.slow
def test_a_run_of_the_first_release_keeps_its_numbers():
    problem = load_case(CASES / "defect-brick").problem
    inversion = Defect().invert(replace(problem, options=Options(assume_ideal=True, model_error=0.002)))
    assert inversion.fit.valid, inversion.fit.reason
    depths = [defect["depth"] for defect in inversion.lists["defects"]]
    for depth, released in zip(depths, [0.00751, 0.01202, 0.01388], strict=True):
        assert depth.value == pytest.approx(released, abs=1.2 * depth.std)
        assert depth.std < 0.02 * released
    assert inversion.parameters["depth_reach"].value == pytest.approx(0.0204, rel=0.1)


@pytest.mark.slow
def test_a_filled_hole_overrules_the_prior_of_an_empty_one():
    tile = BRICK | {"length": 0.08, "width": 0.05, "thickness": 0.02}
    film = explicit(tile, [cylinder(0.04, 0.003, 0.005, k=0.45)], 523, TIMES, (32, 10, 128), dtype="f4")
    # The explicit scheme gives it the least heat capacity that is stable.
    known = {"defect_diameter": 0.005, "defect_rho_cp": 0.82 * 0.45 * tile["rho_cp"]}
    inversion = invert(TIMES, noisy(resample(film, (30, 48)), 0.05), tile, **known)
    (defect,) = inversion.lists["defects"]
    assert defect["k"].value == pytest.approx(0.45, abs=2.5 * defect["k"].std)
    assert defect["k"].std < 0.1
    assert defect["depth"].value == pytest.approx(0.003, abs=2.5 * defect["depth"].std)


def test_a_frame_that_the_shutter_held_is_left_out():
    stack = noisy(np.multiply.outer(AMBIENT + 200 - np.sqrt(TIMES), np.ones((20, 30))))
    stack[7] = stack[6]
    assert readings(stack).time.tolist() == np.delete(TIMES, [0, 7]).tolist()


def test_broad_ripples_change_the_face_as_the_closed_form_of_a_half_space_says():
    def face(k=1.0, rho_cp=2e6, h=30.0):
        return 200 * erfcx(h * np.sqrt(TIMES[1:] / k / rho_cp))

    answers, step = Column(thick_scene()).answers(np.array([0.0])), 1e-4
    assert answers.start[0] == pytest.approx(face() / 200, rel=0.003)
    for found, changed in (
        (answers.convection[0], face(h=30 * (1 + step))),
        (answers.k[0].sum(axis=1), face(k=1 + step)),
        (answers.rho_cp[0].sum(axis=1), face(rho_cp=2e6 * (1 + step))),
    ):
        assert found == pytest.approx((changed - face()) / step, rel=0.02)


def test_a_fine_ripple_in_the_start_fades_sideways():
    broad, fine = Column(thick_scene()).answers(np.array([0.0, 100.0])).start
    assert fine == pytest.approx(broad * np.exp(-5e-7 * 100**2 * TIMES[1:]), rel=0.005)


@pytest.mark.slow
def test_the_unevenness_is_learned_and_its_causes_add_up_to_the_whole_variance():
    scene, random = thick_scene(0.9), np.random.default_rng(0)
    modes = Modes(scene, across=True)
    stain = 0.01 * random.normal(size=scene.sound.shape[1:]) * modes.gain[:, None, None] / modes.evening
    residuals = stain + random.normal(0, 0.05, stain.shape)
    whitening = Whitening.ordinary(modes).learned(residuals)
    assert whitening.unevenness.rms(NOISE) == pytest.approx(0.05, rel=0.05)
    assert whitening.unevenness.rms(EMISSIVITY) == pytest.approx(0.01, rel=0.15)
    assert whitening(residuals).std() == pytest.approx(1, abs=0.05)
    # Of the stain, the fit keeps the part that lies in its modes.
    assert np.std(modes(whitening.explained(residuals) - stain)) < 0.03
    influence = random.normal(size=(1, *whitening(residuals).shape))
    assert sum(whitening.variances(influence).values()) == pytest.approx(np.sum(influence**2), rel=0.002)
