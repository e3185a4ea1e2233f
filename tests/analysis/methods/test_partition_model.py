from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from support.plates import history, plates_inputs
from thermorig.analysis.methods.partition.model import Collocation, Plate, Share, linear_rise, stirred
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.partition import PartitionPlant, PartitionTruth

FLUX = 8**2 / 38.8 / 0.04**2
PAPER = Plate(2.45e6 * 0.003, 12.32, 0.1, 295.15, FLUX, Share(c=0.403, d=0.209, b=0.00233))
RATE = (PAPER.h + PAPER.h_radiation(0.0)) / PAPER.capacity
TIME = np.linspace(0, 3600, 37)


def test_the_papers_figures():
    inputs = plates_inputs()
    assert inputs.known.power / inputs.specimen.area == pytest.approx(1031, abs=0.5)
    assert PAPER.h_radiation(0.0) == pytest.approx(0.583, abs=0.0005)
    steady = Collocation(np.array([20_000.0])).rise(PAPER)
    assert 22 + steady[0] == pytest.approx(54, abs=0.2)


@pytest.mark.parametrize("b", [1e-4, 0.00233, RATE, 0.05])
def test_the_closed_form_is_the_integral_of_eq_14(b):
    plate = replace(PAPER, share=replace(PAPER.share, b=b))
    integrals = [quad(lambda s, t=t: plate.share.at(s) * np.exp(-RATE * (t - s)), 0, t)[0] for t in TIME]
    assert linear_rise(plate, TIME) == pytest.approx(FLUX / plate.capacity * np.array(integrals), abs=1e-8)


def test_without_radiation_the_two_models_agree():
    plate = replace(PAPER, emissivity=0.0)
    assert Collocation(TIME).rise(plate) == pytest.approx(linear_rise(plate, TIME), abs=1e-8)


@pytest.mark.parametrize(
    ("end", "b", "flux"), [(3600, 0.00233, FLUX), (40_000, 0.002, FLUX), (900, 0.1, 2e4)]
)
def test_the_nonlinear_model_matches_an_adaptive_integrator(end, b, flux):
    plate = replace(PAPER, emissivity=0.97, flux=flux, share=Share(0.6, -0.2, b))
    time = np.linspace(0, end, 200)

    def warming(t, kelvin):
        loss = 12.32 * (kelvin - 295.15) + 0.97 * 5.670374419e-8 * (kelvin**4 - 295.15**4)
        return (flux * (0.6 - 0.2 * np.exp(-b * t)) - loss) / 7350

    exact = solve_ivp(warming, (0, end), [295.15], t_eval=time, rtol=1e-11, atol=1e-11).y[0] - 295.15
    assert Collocation(time).rise(plate) == pytest.approx(exact, abs=1e-6 * exact.max())


def test_growing_convection_unequal_joints_and_moving_air_match_an_adaptive_integrator():
    plate = replace(PAPER, emissivity=0.97, share=Share(0.6, -0.1, 0.002, 0.3, 0.1), exponent=0.25)
    time, steady = np.linspace(-300, 3600, 391), plate.steady_rise
    assert 12.32 * steady + 0.97 * 5.670374419e-8 * ((295.15 + steady) ** 4 - 295.15**4) == pytest.approx(
        0.6 * FLUX
    )

    def warming(t, rise):
        air = 0.5 * np.sin(t / 200)
        h = 12.32 * (np.hypot(rise - air, 1) / np.hypot(steady, 1)) ** 0.25
        loss = h * (rise - air) + 0.97 * 5.670374419e-8 * ((295.15 + rise) ** 4 - (295.15 + air / 5) ** 4)
        share = 0.6 - 0.1 * np.exp(-0.002 * t) + 0.3 * np.exp(-0.1 * t) if t > 0 else 0.0
        return (FLUX * share - loss) / 7350

    exact = solve_ivp(warming, (-300, 3600), [0.0], t_eval=time, rtol=1e-9, atol=1e-9).y[0]
    rise, air = Collocation(time).rise(plate), 0.5 * np.sin(time / 200)
    assert rise + stirred(plate, time, rise, air, air / 5) == pytest.approx(exact, abs=0.005)


def test_the_plant_agrees_with_the_model():
    inputs = plates_inputs()
    plant = PartitionPlant(
        inputs.specimen, inputs.known, PartitionTruth(c=0.403, d=0.209, b=0.00233), Drive(295.15)
    )
    true = history(plant, ["back", "front"], FLUX * 0.04**2, TIME, on=0)
    front = replace(PAPER, emissivity=0.97, share=PAPER.share.rest())
    assert true["back"] - 295.15 == pytest.approx(Collocation(TIME).rise(PAPER), abs=1e-3)
    assert true["front"] - 295.15 == pytest.approx(Collocation(TIME).rise(front), abs=1e-3)
