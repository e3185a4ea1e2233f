import numpy as np
import pytest

from support.defect import AMBIENT, BRICK, CONVECTION, cylinder, explicit
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.methods.defect.settings import BrickSpecimen, Known
from thermorig.simulators.imperfections import Imperfection, Imperfections
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.defect import DefectPlant, DefectTruth

TILE = BRICK | {"length": 0.06, "width": 0.04, "thickness": 0.02}


def plant(*defects, imperfect=(), seed=0):
    truth = DefectTruth(defects=defects, furnace_capacity=100)
    known = Known(defect_diameter=0.004, **CONVECTION)
    drive = Drive(AMBIENT, imperfections=Imperfections(imperfect, seed))
    return DefectPlant(BrickSpecimen(id="a", **TILE), known, truth, drive)


def advance(plant, seconds):
    for _ in range(seconds):
        plant.step(1.0)
    return plant.scene((30, 110), (slice(5, 25), slice(5, 105)))


def cooled(seconds, *defects, **keys):
    brick = plant(*defects, **keys)
    brick.drive.power = 500
    advance(brick, 5000)
    brick.drive.handled = True
    return advance(brick, seconds)[5:25, 5:105], brick


@pytest.mark.parametrize(
    ("exposure", "imperfect"),
    [({"switches": {"exposure": True}}, ()), ({"handled": True}, [Imperfection.THERMOCOUPLES])],
    ids=["the ideal brick", "the real one, with nothing uneven"],
)
def test_the_soaked_brick_cools_as_the_explicit_scheme_says(exposure, imperfect):
    brick = plant({"x": 0.02, "depth": 0.004}, imperfect=imperfect)
    brick.drive.power = 500
    assert advance(brick, 5000) == pytest.approx(AMBIENT)
    assert brick.temperature("furnace") == pytest.approx(AMBIENT + 200)
    vars(brick.drive).update(exposure, power=0)
    expected = explicit(
        TILE, [cylinder(0.02, 0.004, 0.004)], AMBIENT + 200, [100], (33, 20, 100), dtype="f4"
    )[0]
    assert np.abs(advance(brick, 100)[5:25, 5:105] - expected)[2:-2].max() < 0.3
    assert brick.truth()["defects.1.depth"] == 0.004


@pytest.mark.parametrize(
    ("kind", "seconds", "least", "most"),
    [
        (Imperfection.UNEVEN_START, 4, 0.6, 0.9),
        (Imperfection.CONVECTION, 100, 0.2, 2),
        (Imperfection.UNEVEN_MATERIAL, 100, 0.05, 0.6),
    ],
)
def test_each_imperfection_makes_the_face_uneven_in_a_way_that_repeats(kind, seconds, least, most):
    even, _ = cooled(seconds, imperfect=[Imperfection.THERMOCOUPLES])
    first, again, other = (cooled(seconds, imperfect=[kind], seed=seed)[0] for seed in (1, 1, 2))
    assert least < np.std(first - even) < most
    assert (first == again).all() and (first != other).any()


def test_radiation_crosses_a_hole_but_not_an_inclusion():
    defects = {"x": 0.02, "depth": 0.004}, {"x": 0.04, "depth": 0.004, "k": 0.3}
    dark, _ = cooled(60, *defects, imperfect=[Imperfection.THERMOCOUPLES])
    glowing, brick = cooled(60, *defects, imperfect=[Imperfection.TEMPERATURE_DEPENDENCE])
    assert (glowing - dark)[10, 33] > 0.1 > 2 * abs(glowing - dark)[10, 70]
    # Air at 478 K, and 4/3 · 4σT³ · r for black walls, less a tenth for grey ones.
    assert brick.truth()["defects.1.k"] == pytest.approx(0.039 + 0.060, rel=0.03)
    assert brick.truth()["defects.2.k"] == 0.3


@pytest.mark.parametrize(
    ("defects", "message"),
    [
        ([{"x": 0.059, "depth": 0.004}], r"defects\[1\]: it sticks out"),
        ([{"x": 0.03, "depth": 0.004}, {"x": 0.032, "depth": 0.005}], "overlap"),
    ],
)
def test_impossible_defects_are_refused(defects, message):
    with pytest.raises(InputError, match=message):
        plant(*defects)
