import numpy as np
import pytest

from support.defect import AMBIENT, BRICK, CONVECTION, cylinder, explicit
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.methods.defect.settings import BrickSpecimen, Known
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.defect import DefectPlant, DefectTruth

TILE = BRICK | {"length": 0.06, "width": 0.04, "thickness": 0.02}


def plant(*defects):
    truth = DefectTruth(defects=defects, furnace_capacity=100)
    known = Known(defect_diameter=0.004, **CONVECTION)
    return DefectPlant(BrickSpecimen(id="a", **TILE), known, truth, Drive(AMBIENT))


def advance(plant, seconds):
    for _ in range(seconds):
        plant.step(1.0)
    return plant.scene((30, 110), (slice(5, 25), slice(5, 105)))


@pytest.mark.parametrize("exposure", [{"switches": {"exposure": True}}, {"handled": True}])
def test_the_soaked_brick_cools_as_the_explicit_scheme_says(exposure):
    brick = plant({"x": 0.02, "depth": 0.004})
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
    ("defects", "message"),
    [
        ([{"x": 0.059, "depth": 0.004}], r"defects\[1\]: it sticks out"),
        ([{"x": 0.03, "depth": 0.004}, {"x": 0.032, "depth": 0.005}], "overlap"),
    ],
)
def test_impossible_defects_are_refused(defects, message):
    with pytest.raises(InputError, match=message):
        plant(*defects)
