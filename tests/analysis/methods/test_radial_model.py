from dataclasses import replace

import numpy as np
import pytest

from support.tubes import Culm
from thermorig.analysis.methods.radial.crank_nicolson import crank_nicolson
from thermorig.analysis.methods.radial.model import Excitation, Wall

TIME = np.arange(0, 3601, 1.0)


def wall_of(culm):
    return Wall(culm.diameter / 2 - culm.wall, culm.diameter / 2, culm.k, culm.rho_cp, culm.h)


@pytest.mark.parametrize(
    "culm", [Culm(), Culm(wall=0.0015), Culm(wall=0.04, diameter=0.1, k=0.7), Culm(wall=0.034)]
)
def test_modes_match_the_bessel_solution(culm):
    found = wall_of(culm).surface(Excitation(TIME, culm.inner(TIME)))
    assert found == pytest.approx(culm.surface(TIME), abs=5e-4)


def test_the_steady_state_is_that_of_two_resistances():
    culm = Culm()
    conduction, film = np.log(34.7 / (34.7 - 7.83)) / culm.k, 1 / (culm.h * 0.0347)
    found = wall_of(culm).surface(Excitation(np.array([0, 1e6]), np.ones(2)))
    assert found[-1] == pytest.approx(film / (conduction + film), rel=1e-9)


@pytest.mark.parametrize("solve", [Wall.surface, crank_nicolson])
def test_air_and_sensor_lag_are_followed(solve):
    culm, lag = Culm(), 20.0
    read = culm.rise * (1 - (300 * np.exp(-TIME / 300) - lag * np.exp(-TIME / lag)) / (300 - lag))
    found = solve(wall_of(culm), Excitation(TIME, read, np.full_like(TIME, 2.0), lag))
    assert found[30:] == pytest.approx((culm.surface(TIME) + 2 * culm.after_air_step(TIME))[30:], abs=2e-3)


@pytest.mark.parametrize("flaw", [{"grading": 0.5}, {"contact": 0.004}, {"axial_loss": 800.0}])
def test_both_solvers_give_a_flaw_the_same_effect(flaw):
    even, excitation = wall_of(Culm()), Excitation(TIME, Culm().inner(TIME))
    flawed = replace(even, **flaw)
    effect = flawed.surface(excitation) - even.surface(excitation)
    assert np.abs(effect).max() > 0.3
    assert crank_nicolson(flawed, excitation) == pytest.approx(flawed.surface(excitation), abs=0.01)


@pytest.mark.parametrize(
    "grids", [[(5, 3600), (10, 3600), (20, 3600)], [(200, 45), (200, 90), (200, 180)]], ids=["space", "time"]
)
def test_crank_nicolson_is_of_second_order(grids):
    culm, time = Culm(), np.arange(0, 1801, 0.5)
    excitation, exact = Excitation(time, culm.inner(time)), culm.surface(time[::80])
    errors = [np.abs(crank_nicolson(wall_of(culm), excitation, *grid)[::80] - exact).max() for grid in grids]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.1)
