from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from support import CASES
from support.interface import (
    AMBIENT,
    SECONDS,
    SPECIMENS,
    TWO_FLAWS,
    assert_honest,
    film,
    known,
    problem,
    relative_error,
    slabs,
)
from thermorig.analysis.case import load_case
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.methods.interface.flaws import flaw_zones, summarise
from thermorig.analysis.methods.interface.method import Interface
from thermorig.analysis.pipeline import analyze

PIXELS = (24, 24)
invert = Interface().invert


@cache
def steel():
    return film(slabs(), known(), TWO_FLAWS, PIXELS, SECONDS, refine=1)


def posed(frames=None, specimen=None, inputs=None, time=SECONDS, noise=0.05, **options):
    frames = steel()[1] if frames is None else frames
    return problem(specimen or slabs(), inputs or known(), time, frames, noise, **options)


@pytest.mark.slow
def test_the_reference_case(tmp_path):
    folder, fractions = CASES / "interface-steel", []
    result, truth = (
        analyze(load_case(folder / "case.toml"), tmp_path, fractions.append),
        np.load(folder / "conductance.npy"),
    )
    assert result.fit.valid
    assert result.fit.rms == pytest.approx(0.1, rel=0.03)
    assert relative_error(np.load(result.maps["conductance"]), truth) < 0.02
    assert relative_error(np.load(result.maps["preview"]), truth) < relative_error(truth.mean(), truth)
    places = [(flaw["x"].value, flaw["y"].value) for flaw in result.lists["flaws"]]
    assert np.ravel(places) == pytest.approx([0.03, 0.035, 0.07, 0.068], abs=1e-3)
    assert {Path(path).stem for path in result.figures.values()} == {"fit", "conductance", "frames", "views"}
    assert fractions == sorted(fractions)


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("sound", 0.01),
        pytest.param("10 s of light", 0.03, marks=pytest.mark.slow),
        pytest.param("poor contact", 0.03, marks=pytest.mark.slow),
        pytest.param("thin and oblong", 0.02, marks=pytest.mark.slow),
        pytest.param("sharp disc", 0.08, marks=pytest.mark.slow),
    ],
)
def test_other_specimens(name, error):
    specimen, inputs, *_, time = SPECIMENS[name]
    truth, frames = film(*SPECIMENS[name], refine=1)
    case = problem(specimen, inputs, time, frames, smoothing="fourier")
    assert_honest(invert(case), case, truth, error)


@pytest.mark.slow
def test_many_pixels_and_frames_are_condensed():
    specimen, time = slabs(0.06, 0.06), np.arange(120) / 3
    truth, frames = film(specimen, known(), TWO_FLAWS, (53, 48), time, refine=1)
    case = problem(specimen, known(), time, frames, noise=0.05)
    assert_honest(invert(case), case, truth)


def test_a_real_cameras_faults():
    generator = np.random.default_rng(2)
    frames = steel()[1] + 1.5 + generator.normal(0, 0.1, PIXELS)
    frames[:, 20], frames[12] = np.nan, np.nan
    frames[generator.random(frames.shape) < 0.02] = np.nan
    frames[8, 3, 3] = frames[30, 9, 15] = frames[:, 7, 8] = 600
    kept = np.r_[0:15, 22:41]
    case = posed(frames[kept], time=SECONDS[kept])
    found = invert(case)
    assert_honest(found, case, steel()[0])
    assert "dead pixels were left out" in found.warnings[-1]


def test_a_late_and_weaker_lamp():
    case = posed(inputs=known(flux=1.05e5), time=SECONDS + 0.3, assume_ideal=True)
    found = invert(case)
    assert_honest(found, case, steel()[0], 0.015)
    assert found.parameters["flux"].value == pytest.approx(1e5, rel=2e-3)
    assert found.parameters["mean_conductance"].std < 0.01 * steel()[0].mean()


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: posed(inputs=known(flux=2e5)), "need known.flux to be"),
        (lambda: posed(specimen=slabs(upper={"k": 27})), "need specimen.upper.k to be"),
        (lambda: posed(np.full((41, 8, 8), AMBIENT)), "need known.flux to be"),
        (lambda: posed(np.full((41, 8, 8), AMBIENT), noise=0), "have a new temperature"),
        (lambda: posed(np.full((41, 8, 8), np.nan)), "have a new temperature"),
        (lambda: posed(np.where(np.arange(24) < 12, np.nan, steel()[1])), "50% of the region"),
        (lambda: posed(steel()[1][:3], time=SECONDS[:3]), "fewer than 3 frames"),
        (lambda: posed(steel()[1][:, :2]), "4 pixels across"),
    ],
)
def test_what_cannot_be_fitted_is_not_valid(build, reason):
    fit = invert(build()).fit
    assert not fit.valid
    assert reason in fit.reason


def test_an_interface_that_the_heat_has_not_reached_gets_a_wide_interval():
    specimen = slabs(upper={"thickness": 0.05, "k": 11})
    _, frames = film(specimen, known(), TWO_FLAWS, (8, 8), SECONDS, refine=1, layers=48)
    found = invert(posed(frames, specimen))
    assert found.parameters["mean_conductance"].std > 5 * found.parameters["mean_conductance"].value
    assert found.parameters["flawed_area"].std > 0.1 * specimen.length * specimen.width
    assert "preview" not in found.maps
    assert "do not see the interface" in found.fit.reason


def test_the_ambient_comes_from_a_frame_before_the_heating():
    case = posed(inputs=known(ambient=None))
    assert_honest(invert(case), case, steel()[0])
    with pytest.raises(InputError, match=r"known\.ambient"):
        invert(posed(steel()[1][1:], inputs=known(ambient=None), time=SECONDS[1:]))


@pytest.mark.slow
def test_a_warm_start_follows_an_input_as_a_fresh_fit_does():
    case = posed(assume_ideal=True)
    base, moved = invert(case), replace(case, specimen=slabs(lower={"k": 14.5}))
    warm, fresh = invert(moved, base), invert(moved)
    before, after, expected = (each.parameters["mean_conductance"].value for each in (base, warm, fresh))
    assert after - before == pytest.approx(expected - before, rel=0.1)
    assert len(warm.lists["flaws"]) == len(base.lists["flaws"]) == 2


def test_the_area_and_place_of_a_flaw_of_known_shape():
    case = posed(specimen=slabs(0.2, 0.1), inputs=known(sound_conductance=1000), flaw_threshold=0.5)
    y, x = (np.indices((40, 60)) + 0.5) * np.array([0.1 / 40, 0.2 / 60])[:, None, None]
    cone = np.log(500) + 30 * (np.hypot(x - 0.15, y - 0.03) - 0.02)
    [flaw] = summarise(case, cone, flaw_zones(case, cone)).flaws
    assert [flaw["x"], flaw["y"], flaw["area"]] == pytest.approx([0.15, 0.03, np.pi * 0.02**2], rel=0.01)
