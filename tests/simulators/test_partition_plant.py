import numpy as np
import pytest

from support.plates import drive_with, history, plates_inputs
from thermorig.analysis.imaging.radiometry import STEFAN_BOLTZMANN
from thermorig.simulators.plants.partition import PartitionPlant, PartitionTruth

POWER, FLUX, ROOM = 1.64948, 1.64948 / 16e-4, 293.15


def plant_with(*imperfections, known=(), **truth):
    inputs = plates_inputs(known=dict(known))
    return PartitionPlant(inputs.specimen, inputs.known, PartitionTruth(**truth), drive_with(*imperfections))


def rises(plant, *time, power=POWER):
    true = history(plant, ["back", "front"], power, np.array([0, *time]), on=0)
    return true["back"][1:] - ROOM, true["front"][1:] - ROOM


@pytest.mark.parametrize("imperfections", [(), ("convection", "stray_losses")])
def test_its_truth_is_the_steady_state_with_the_rim_and_leads_in_h(imperfections):
    plant = plant_with(*imperfections, b=0.01)
    (back,), (front,) = rises(plant, 8000, power=2 * POWER)
    radiated = STEFAN_BOLTZMANN * np.array([0.1, 0.97]) * ((ROOM + np.array([back, front])) ** 4 - ROOM**4)
    truth = plant.truth()
    assert truth["h"] == pytest.approx((2 * FLUX - radiated.sum()) / (back + front), rel=1e-4)
    assert truth["c"] == pytest.approx((truth["h"] * back + radiated[0]) / (2 * FLUX), rel=0.02)
    assert ("d" in truth) == bool(imperfections)


def test_the_plates_and_the_foil_store_the_heat_at_first():
    plant = plant_with("contact", h=0.1, foil_capacity=600)
    back, front = rises(plant, 10, 11)
    assert (7350 + 300) * np.diff(back + front) == pytest.approx(FLUX, rel=0.01)


def test_a_stated_h_holds_whatever_the_imperfections():
    assert plant_with(h=15.0).truth()["h"] == pytest.approx(15.0, rel=0.002)


def test_the_rim_and_the_leads_add_to_still_airs_h():
    bare, whole = (
        plant_with(*kinds).truth()["h"] for kinds in (["convection"], ["convection", "stray_losses"])
    )
    assert 1.2 < whole / bare < 1.5


def test_the_upper_plate_takes_more_of_the_heat():
    assert plant_with(known={"orientation": "horizontal"}).truth()["c"] < plant_with().truth()["c"] - 0.03
