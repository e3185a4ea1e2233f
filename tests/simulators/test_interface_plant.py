import numpy as np
import pytest

from support.interface import AMBIENT, known, slabs
from thermorig.analysis.inputs.errors import InputError
from thermorig.simulators.imperfections import Imperfection, Imperfections
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.interface import InterfacePlant, InterfaceTruth
from thermorig.simulators.plants.two_slabs import TwoSlabs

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


def imperfect(*kinds, specimen=None, inputs=None):
    drive = Drive(AMBIENT, power=1000, imperfections=Imperfections(kinds, seed=1))
    return InterfacePlant(specimen or slabs(0.04, 0.04), inputs or known(), InterfaceTruth(), drive)


def face_after(lit, seconds, dt=0.35):
    for _ in range(round(seconds / dt)):
        lit.step(dt)
    return lit.scene((20, 20), (slice(20), slice(20))) - AMBIENT


def test_an_imperfect_lamp_is_slow_to_start_and_uneven():
    real, ideal = imperfect(Imperfection.HEATER), imperfect()
    assert 0.2 < face_after(real, 0.35).mean() / face_after(ideal, 0.35).mean() < 0.9
    face = face_after(real, 0.7)
    assert face.std() / face.mean() == pytest.approx(0.03, abs=0.012)
    assert face_after(real, 14).mean() == pytest.approx(face_after(ideal, 14.7).mean(), rel=0.03)


def test_bare_sides_are_cooler():
    face = face_after(imperfect(Imperfection.STRAY_LOSSES), 14)
    assert 0.02 < face[10, 10] - face[0, 0] < 0.2


def test_striding_through_the_dark_follows_the_short_steps():
    striding, stepping = imperfect(Imperfection.ROOM_AIR), imperfect()
    for each in (striding, stepping):
        face_after(each, 3.5)
        each.drive.power = 0
    for _ in range(10):
        assert face_after(striding, 4.9) == pytest.approx(face_after(stepping, 4.9), abs=0.003)
    striding.drive.power = stepping.drive.power = 1000
    assert face_after(striding, 0.7) == pytest.approx(face_after(stepping, 0.7), abs=0.003)


def test_a_falling_conductivity_gives_kirchhoffs_steady_state():
    specimen = slabs(upper={"k_slope": -1e-3}, lower={"k": 1e4})
    solver = TwoSlabs(specimen, np.full((2, 2), 1e8), h=0, bottom_h=1e4)
    for _ in range(40):
        solver.step(10, 5e5)
    face, back = solver.rise[0, 0, [0, 12]]
    assert back == pytest.approx(5e5 * (1e-4 + 1e-6), rel=1e-3)
    assert 54 * (face - back - 1e-3 * (face**2 - back**2) / 2) == pytest.approx(5e5 * 0.01, rel=1e-6)


def test_a_rising_capacity_keeps_the_enthalpy():
    slope = {"rho_cp_slope": 1e-3}
    solver = TwoSlabs(slabs(upper=slope, lower=slope), np.full((2, 2), 2000.0), h=0)
    for _ in range(200):
        solver.step(0.2, 1e5)
    rise = solver.rise[0, 0]
    assert (rise + 1e-3 * rise**2 / 2) @ solver.capacities == pytest.approx(4e6, rel=1e-3)


def test_the_sides_cool_a_thin_specimen_as_a_lump():
    alike = slabs(0.02, 0.01, lower={"k": 54, "rho_cp": 3.8e6})
    solver = TwoSlabs(alike, np.full((6, 8), 2000.0), h=0, side_h=10)
    solver.rise += 1
    solver.step(1000, 0)
    assert solver.rise.mean() == pytest.approx(np.exp(-1000 * 10 * (2 / 0.02 + 2 / 0.01) / 3.8e6), rel=2e-3)
