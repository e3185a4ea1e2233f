import numpy as np
import pytest

from support.interface import AMBIENT, known, slabs
from thermorig.analysis.inputs.errors import InputError
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.interface import InterfacePlant, InterfaceTruth

FLAW = {"x": 0.0725, "y": 0.0125, "diameter": 0.02, "conductance": 500}


def plant(**flaw):
    return InterfacePlant(slabs(width=0.05), known(), InterfaceTruth(flaws=[FLAW | flaw]), Drive(AMBIENT))


def test_a_flaw_shows_where_the_truth_has_it():
    lit = plant()
    lit.drive.power = 1000
    for _ in range(10):
        lit.step(0.5)
    scene = lit.scene((16, 30), (slice(3, 13), slice(5, 25)))
    assert scene[0, 0] == pytest.approx(AMBIENT)
    assert np.unravel_index(scene.argmax(), scene.shape) == (3 + 2, 5 + 14)
    assert lit.truth()["conductance"][2, 14] == pytest.approx(500)


def test_the_specimen_lags_behind_a_step_of_the_room():
    dark = plant()
    dark.drive.ambient += 5
    dark.step(1.0)
    assert 0 < dark.temperature("surface") - AMBIENT < 0.01


@pytest.mark.parametrize(("flaw", "message"), [({"y": 0.06}, "outside"), ({"conductance": 9e3}, "below")])
def test_impossible_flaws_are_refused(flaw, message):
    with pytest.raises(InputError, match=message):
        plant(**flaw)
