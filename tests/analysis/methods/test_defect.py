import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from support import CASES
from support.defect import BRICK, box, cylinder, explicit, invert, noisy, problem, resample, sphere
from thermorig.analysis.case import load_case, read_inputs
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.methods.defect.method import Defect
from thermorig.analysis.pipeline import analyze

TILE = BRICK | {"length": 0.08, "width": 0.05, "thickness": 0.02, "k": 1.4, "rho_cp": 2.2e6}
TIMES = np.arange(0, 151, 3.0)
HOLE = {"defect_diameter": 0.004}
BOX = {"defect_shape": "box", "defect_length": 0.016, "defect_width": 0.012, "defect_thickness": 0.002}
DEFECTS = {
    "none": ([], (25, 20, 64)),
    "cylinder": ([cylinder(0.031, 0.006, 0.004)], (32, 10, 128)),
    "sphere": ([sphere(0.05, 0.02, 0.004, 0.007)], (20, 50, 80)),
    "box": ([box(0.03, 0.028, 0.006, 0.016, 0.012, 0.002)], (20, 50, 80)),
}


@cache
def film(kind):
    defects, cells = DEFECTS[kind]
    return resample(explicit(TILE, defects, 473, TIMES, cells, dtype=np.float32), (30, 48))


def assert_one(inversion, **truth):
    assert inversion.fit.valid, inversion.fit.reason
    (defect,) = inversion.lists["defects"]
    assert defect["depth"].value == pytest.approx(truth["depth"], rel=0.04)
    assert defect["depth"].std < 0.05 * truth["depth"]
    for key, value in truth.items():
        assert defect[key].value == pytest.approx(value, abs=3 * defect[key].std)


@pytest.mark.slow
def test_the_reference_brick(tmp_path):
    told = []
    result = analyze(load_case(CASES / "defect-brick/case.toml"), tmp_path, told.append)
    truth = json.loads((CASES / "defect-brick/truth.json").read_text(encoding="utf-8"))["defects"]
    assert result.fit.valid
    assert result.parameters["defect_count"].value == 3
    for found, true in zip(result.lists["defects"], truth, strict=True):
        assert found["x"].value == pytest.approx(true["x"], abs=0.002)
        assert found["depth"].value == pytest.approx(true["depth"], rel=true["tolerance"])
        assert found["k"].value == pytest.approx(0.0263, abs=2 * found["k"].std)
    assert result.assumed["known.defect_k"].value > 0.0263  # radiation crosses the hole too
    assert set(result.figures) == {"fit", "images", "contrast", "views"}
    assert any("could be missed" in warning for warning in result.warnings)
    assert told == sorted(told) and len(set(told)) > 5


@pytest.mark.slow
def test_a_sound_brick_has_none_even_with_a_stained_face_and_wrong_coefficients():
    stain = 20 * gaussian_filter(np.random.default_rng(1).normal(size=(30, 48)), 2) / 1000
    stained = film("none") + stain * (film("none") - 298)
    for frames, known in (film("none"), {}), (stained, {"h_top": None, "h_side": 14.0}):
        inversion = invert(TIMES, noisy(frames), TILE, **HOLE, **known)
        assert inversion.fit.valid, inversion.fit.reason
        assert inversion.lists["defects"] == []
        assert 0.006 < inversion.parameters["depth_reach"].value < 0.016


def test_a_cylinder_is_found_through_dead_pixels_gaps_and_an_unseen_start():
    frames = noisy(film("cylinder"))
    frames[:, 14, 18], frames[:, 0, 5], frames[:, 8:10, 20:22], frames[:, :, 40] = 0, 655, 400, np.nan
    frames[np.random.default_rng(2).random(frames.shape) < 0.02] = np.nan
    frames[:2], frames[30], frames[12, 15, 30] = 298, np.nan, 900
    kept = np.r_[:18, 24 : len(TIMES)]
    inversion = invert(TIMES[kept] + 1000, frames[kept], TILE, **HOLE)
    assert_one(inversion, x=0.031, depth=0.006)
    assert "y" not in inversion.lists["defects"][0]
    assert inversion.details.fitter.scene.exposed == pytest.approx(1000, abs=1)


@pytest.mark.slow
def test_a_fast_brick_whose_defects_show_from_the_first_frame_has_none_at_its_edges():
    brick, times = BRICK | {"k": 4.0, "rho_cp": 1.2e6}, np.arange(0, 601, 15.0)
    holes = [cylinder(0.07, 0.006, 0.008), cylinder(0.15, 0.015, 0.008)]
    frames = resample(explicit(brick, holes, 523, times, (30, 6, 129), dtype=np.float32), (40, 86))
    inversion = invert(times, noisy(frames), brick, initial="523 K", defect_diameter=0.008)
    assert inversion.fit.valid, inversion.fit.reason
    assert [d["depth"].value for d in inversion.lists["defects"]] == pytest.approx([0.006, 0.015], rel=0.04)


@pytest.mark.slow
def test_a_sphere():
    inversion = invert(TIMES, noisy(film("sphere")), TILE, defect_shape="sphere", defect_diameter=0.007)
    assert_one(inversion, x=0.05, y=0.02, depth=0.004, k=0.0263)


@pytest.mark.slow
def test_a_box_of_known_conductivity():
    inversion = invert(TIMES, noisy(film("box")), TILE, initial="473 K", defect_k=0.0263, **BOX)
    assert_one(inversion, x=0.03, y=0.028, depth=0.006)
    assert "k" not in inversion.lists["defects"][0]


@pytest.mark.slow
def test_a_warm_start_moves_the_depth_as_a_fresh_inversion_does():
    first = problem(TIMES, noisy(film("cylinder")), TILE, initial="473 K", exposed=0, **HOLE)
    second = replace(first, specimen=first.specimen.model_copy(update={"k": 1.47}))
    base = Defect().invert(first)
    before, warm, fresh = (
        inversion.lists["defects"][0]["depth"].value
        for inversion in (base, Defect().invert(second, base), Defect().invert(second))
    )
    assert fresh > 1.01 * before
    assert warm - before == pytest.approx(fresh - before, rel=0.25)


@pytest.mark.slow
def test_a_defect_of_another_shape_is_not_taken_for_a_sound_brick():
    inversion = invert(TIMES, noisy(film("cylinder")), TILE, defect_shape="sphere", defect_diameter=0.004)
    assert not inversion.fit.valid
    assert "shape and size" in inversion.fit.reason


@pytest.mark.slow
def test_a_defect_too_small_to_see_is_not_taken_for_a_sound_brick():
    inversion = invert(TIMES, noisy(film("none")), TILE, defect_diameter=0.0001)
    assert not inversion.fit.valid
    assert "at any depth" in inversion.fit.reason


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda t, f: (t[:4], f[:4]), "too few frames"),
        (lambda t, f: (t, f[:, :, :10]), "too few pixels"),
        (lambda t, f: (t, f[::-1]), "does not cool"),
        (lambda t, f: (t, f * np.nan), "no value"),
        (lambda t, f: (t, f * 100), "frame_unit"),
        (lambda t, f: (t * 1e6, f), "units"),
        (lambda t, f: (t * 20, f), "check"),
        (lambda t, f: (t, np.where(np.arange(48) < 20, 298, f)), "region"),
    ],
)
def test_frames_that_cannot_be_fitted_say_why(spoil, reason):
    inversion = invert(*spoil(TIMES, noisy(film("none"))), TILE, **HOLE)
    assert not inversion.fit.valid
    assert reason in inversion.fit.reason


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({}, "a cylinder needs defect_diameter"),
        (BOX | HOLE, "a box has no defect_diameter"),
        ({"defect_diameter": "4.5 cm"}, "known.defect_diameter: .* thickness, 20 mm"),
        (BOX | {"defect_width": "49 mm"}, "known.defect_width"),
        (HOLE | {"initial": "250 K", "ambient": "25 degC"}, "known.initial"),
    ],
)
def test_inputs_that_cannot_work_are_refused(known, message):
    with pytest.raises(InputError, match=message):
        read_inputs({"method": "defect", "specimen": {"id": "a", **TILE}, "known": known}, "case.toml", "")
