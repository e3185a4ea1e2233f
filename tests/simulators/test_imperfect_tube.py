import math

import numpy as np
import pytest
from offline_rig import OfflineRig

from thermorig.analysis.methods.convection import natural_convection

AIR = 295.15
CHANNELS = ("resistor", "inner", "surface")
CULM = {"id": "culm", "outer_diameter": 0.0694, "wall_thickness": 0.00783}


def rig(specimen=(), known=(), camera=None, **simulate):
    run = {"method": "radial", "specimen": CULM | dict(specimen), "known": {"h": 10} | dict(known)}
    return OfflineRig(run | {"simulate": simulate}, camera=camera)


def heated(tube, power, times):
    tube.drive.power, rises = power, []
    for dt in np.diff(times, prepend=0):
        tube.advance(dt)
        rises.append([tube.plant.temperature(channel) - AIR for channel in CHANNELS])
    return np.array(rises)


def test_with_no_flaw_it_is_the_ideal_tube():
    times = np.arange(30, 3600, 30.0)
    ideal, cells = (heated(rig(specimen), 3, times) for specimen in ({}, {"length": 0.075}))
    assert (np.abs(cells - ideal).max(axis=0) < 2e-3 * ideal[-1]).all()


def test_a_graded_wall_has_its_stated_means():
    tube, area = rig({"length": 0.1}, grading=0.6, rho_cp=5e5), math.pi * 0.0694 * 0.1
    _, inner, surface = heated(tube, 2, [8000])[-1]
    assert surface == pytest.approx(2 / area / 10, rel=1e-3)
    assert inner - surface == pytest.approx(2 * math.log(34.7 / 26.87) / (0.2 * math.pi * 0.146), rel=1e-3)
    lagged = rig({"length": 0.1}, grading=0.6, h=0.1, k=1000, heater_coupling=1000)
    capacity = 30 + 3.5e6 * 0.1 * math.pi * (0.0347**2 - 0.02687**2)
    assert heated(lagged, 2, [200])[-1, 2] == pytest.approx(400 / capacity, rel=1e-3)


def test_the_flaws_act_as_their_keys_say():
    def steady(**flaws):
        return heated(rig({"length": 0.1}, rho_cp=5e5, **flaws), 2, [8000])[-1]

    even, flux = steady(), 2 / (2 * math.pi * 0.02687 * 0.1)
    assert steady(inner_contact=0.002) - even == pytest.approx([0, 0.002 * flux, 0], abs=1e-3)
    assert steady(draught=0.2)[2] == pytest.approx(even[2] / 1.2, rel=1e-3)
    resistor, inner, surface = steady(end_loss=0.03)
    assert 0.03 * inner < 2 * (1 - surface / even[2]) < 0.03 * (inner + resistor) / 2


@pytest.mark.parametrize(("orientation", "form"), [("upright", "side"), ("horizontal", "lying cylinder")])
def test_h_is_near_the_textbook_value_in_still_air(orientation, form):
    tube = rig({"length": 0.16}, {"orientation": orientation, "h": 10}, imperfect=["convection"])
    rise = heated(tube, 7, [9000])[-1, 2]
    size = 0.16 if form == "side" else 0.0694
    textbook = natural_convection(form, size, AIR + rise, AIR) + 3.68 * 5.67e-8 * (AIR + rise / 2) ** 3
    assert tube.plant.truth()["h"] == pytest.approx(textbook, rel=0.08)


def test_the_camera_sees_the_middle_in_its_region_and_the_whole_in_five_of_them():
    region = np.s_[40:60, 25:35]
    tube = rig({"length": 0.16}, imperfect=True)
    heated(tube, 6, [2000])
    scene, surface, whole = (
        tube.plant.scene((100, 60), region),
        *map(tube.plant.temperature, ("surface", "whole")),
    )
    assert 1.05 < (surface - AIR) / (whole - AIR) < 1.25
    assert scene[region].mean() == pytest.approx(surface, abs=0.15)
    assert scene[:, 25:35].mean() == pytest.approx(whole, abs=0.01)


@pytest.mark.parametrize("truth", [{}, {"k": 400, "heater_capacity": 0.01}, {"k": 0.02, "rho_cp": 3e4}])
def test_a_thin_tube_far_too_hot_stays_in_order(truth):
    tube = rig({"outer_diameter": 0.02, "wall_thickness": 0.002}, imperfect=True, **truth)
    rises = heated(tube, 40, np.arange(1, 120) * 5.0)
    assert (rises[-1] > 50).all()
    assert rises[-1, 0] > rises[-1, 1] > rises[-1, 2]
    assert np.diff(rises[20:], axis=0).min() > -0.5
