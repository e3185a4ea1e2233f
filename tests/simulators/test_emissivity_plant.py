import numpy as np
import pytest

from support.plates import drive_with, history, wood_inputs
from thermorig.analysis.imaging.radiometry import STEFAN_BOLTZMANN
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants import wood_faces
from thermorig.simulators.plants.emissivity import EmissivityPlant, EmissivityTruth
from thermorig.simulators.plants.wood_moisture import Moisture

ROOM, CHANNELS = 293.15, ["foil", "tc1", "tc2", "contact"]


def plant_with(drive, specimen=(), **truth):
    inputs = wood_inputs(specimen=dict(specimen))
    return EmissivityPlant(inputs.specimen, inputs.known, EmissivityTruth(**truth), drive)


def rises(plant, *time, power=2.9):
    return np.array(list(history(plant, CHANNELS, power, np.array([0, *time]), on=0).values()))[:, 1:] - ROOM


def test_a_loss_at_the_faces_acts_as_a_higher_h(monkeypatch):
    monkeypatch.setattr(wood_faces, "_MOISTURE_DIFFUSIVITY", 1e-20)
    blown = plant_with(drive_with("moisture"))
    blown.faces.draught = 1.5
    radiation = 4 * 0.96 * STEFAN_BOLTZMANN * ROOM**3
    higher = {key: 1.5 * h - 0.5 * radiation for key, h in {"h": 19, "h_length": 14, "h_width": 23}.items()}
    expected = rises(plant_with(Drive(ROOM), **higher), 600, 6000)
    assert rises(blown, 600, 6000) == pytest.approx(expected, rel=0.002, abs=0.005)


def test_a_face_takes_up_water_as_a_half_space_does():
    """With no resistance in the air, a step from 65 to 70 % RH takes its content from 12.06 to 13.27 %."""
    moisture, face = Moisture(np.array([1e-10]), 700.0, ROOM, 0.65), np.array([ROOM])
    heat = sum(-5 * moisture.step(5.0, face, ROOM, 0.7, np.array([2e3]), 0.0)[0] for _ in range(720))
    assert heat / 2.65e6 == pytest.approx(700 / 1.1206 * 0.0121 * 2 * np.sqrt(1e-10 * 3600 / np.pi), rel=0.03)


def test_a_damp_block_rests_at_equilibrium_and_cools_as_it_dries():
    assert np.abs(rises(plant_with(drive_with("moisture")), 300, power=0)).max() < 1e-9
    damp, dry = rises(plant_with(drive_with("moisture")), 3000), rises(plant_with(Drive(ROOM)), 3000)
    assert 0.85 < damp[-1] / dry[-1] < 0.98


def test_a_foils_capacity_takes_its_share_of_the_first_heat():
    metal = {"k": 200.0, "h": 0.1, "h_length": 0.1, "h_width": 0.1}
    rise = rises(plant_with(Drive(ROOM), foil_capacity=5000, **metal), 1000)[1]
    assert rise == pytest.approx(145 * 1000 / (707.4 * 1700 * 0.0232 + 2500), rel=0.01)


@pytest.mark.parametrize(
    ("specimen", "truth", "power"),
    [({}, {}, 60.0), ({"density": 5.0}, {"k": 0.001, "specific_heat": 10.0}, 0.05), ({}, {"h": 1e4}, 30.0)],
)
def test_it_stays_stable_however_hard_it_is_driven(specimen, truth, power):
    rise = rises(plant_with(drive_with(), specimen, **truth), *range(5, 2500, 5), power=power)
    assert np.isfinite(rise).all()
    assert np.diff(rise).min() > -0.002 * rise.max()
