import numpy as np
import pytest

from support.interface import AMBIENT, TWO_FLAWS, film, known, slabs
from thermorig.analysis.methods.interface.column import Column
from thermorig.analysis.methods.interface.krylov import from_modes
from thermorig.analysis.methods.interface.laplace import Switching
from thermorig.analysis.methods.interface.model import Field, Model, Timing
from thermorig.analysis.methods.interface.settings import Slab
from thermorig.simulators.plants.two_slabs import TwoSlabs

TIME = np.array([0.0, 0.3, 2, 5, 10, 20, 40])
SLOTS = list(TIME[:, None])


def slab_rise(slab: Slab, time, flux=1e5):
    """Carslaw and Jaeger's series for a constant flux into a slab with an insulated back."""
    fourier, n = time / slab.diffusion_time, np.arange(1, 2000)[:, None]
    series = np.sum(np.exp(-((n * np.pi) ** 2) * fourier) / n**2, axis=0)
    return np.where(time > 0, flux / slab.conductance * (fourier + 1 / 3 - 2 / np.pi**2 * series), 0)


def modelled(specimen, inputs, slots=SLOTS, cells=(10, 14)):
    return Model(specimen, inputs, Timing.of(specimen, inputs, slots), cells)


def rough_map(shape=(10, 14)):
    return np.log(2000) + np.random.default_rng(0).normal(0, 0.7, shape)


@pytest.mark.parametrize(("conductance", "thickness"), [(1e-6, 0.01), (1e10, 0.02)])
def test_no_contact_and_perfect_contact_match_the_closed_form(conductance, thickness):
    alike = slabs(lower={"k": 54, "rho_cp": 3.8e6})
    exact = slab_rise(Slab(thickness=thickness, k=54, rho_cp=3.8e6), TIME)
    field = Field(modelled(alike, known(h=0), SLOTS, (4, 4)), np.full((4, 4), np.log(conductance)))
    assert field.rise[:, 1, 2] == pytest.approx(exact, abs=3e-3)
    assert field.model.uniform_rise(conductance) == pytest.approx(exact, abs=1e-4)
    _, frames = film(alike, known(h=0), lambda x, y: conductance + 0 * x, (2, 2), TIME, layers=32)
    assert frames[:, 0, 0] - AMBIENT == pytest.approx(exact, abs=0.02)


def test_a_loss_from_the_face_sets_the_steady_state():
    assert modelled(slabs(), known(h=500), [np.array([5e3])]).uniform_rise(2000) == pytest.approx(
        200, rel=1e-5
    )


def test_a_bench_takes_the_heat_through_both_slabs():
    model = modelled(slabs(), known(h=0, bottom_h=1000), [np.array([1e4])])
    assert model.uniform_rise(2000) == pytest.approx(
        1e5 * (0.01 / 54 + 1 / 2000 + 0.01 / 14 + 1e-3), rel=1e-5
    )


def test_the_lamps_energy_ends_up_evenly_in_both_slabs():
    model = modelled(slabs(0.03, 0.02), known(h=0, heater_off=100), [np.array([1500.0])], (10, 14))
    assert Field(model, rough_map()).rise == pytest.approx(1e5 * 100 / (3.8e4 + 4e4), rel=2e-4)


def test_the_plants_solver_conserves_energy():
    solver = TwoSlabs(slabs(), np.exp(rough_map()), h=0)
    for dt in (0.01, 3, 0.5):
        solver.step(dt, 1e5)
    assert (solver.rise @ solver.capacities).mean() == pytest.approx(3.51e5, rel=1e-9)


def test_finite_volumes_converge_on_the_model_at_second_order():
    specimen, inputs, errors = slabs(0.08, 0.06), known(h=300, heater_off=10), []
    x, y = np.meshgrid((np.arange(32) + 0.5) / 32, (np.arange(24) + 0.5) / 24)
    rise = Field(modelled(specimen, inputs, SLOTS, x.shape), np.log(TWO_FLAWS(x, y))).rise
    for layers in (4, 8):
        _, frames = film(specimen, inputs, TWO_FLAWS, x.shape, TIME, refine=1, layers=layers)
        errors.append(np.abs(frames - AMBIENT - rise)[2:].max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.2)
    assert errors[1] < 0.1


def test_a_slot_is_the_mean_of_its_frames():
    apart, together = (Field(modelled(slabs(), known(), s, (10, 14)), rough_map()) for s in (SLOTS, [TIME]))
    assert together.rise[0] == pytest.approx(apart.rise.mean(axis=0), abs=1e-6)


def test_derivatives_match_differences_and_each_other():
    model, generator = modelled(slabs(), known(), SLOTS, (10, 14)), np.random.default_rng(1)
    field, change = Field(model, rough_map()), generator.normal(size=(10, 14))
    above, below = (Field(model, rough_map() + step * change).rise for step in (0.01, -0.01))
    assert field.change(change, 1e-8) == pytest.approx((above - below) / 0.02, abs=2e-3)
    weights = generator.normal(size=field.rise.shape)
    forward = np.vdot(weights, field.change(change, 1e-8))
    assert np.vdot(field.gradient(weights, 1e-8), change) == pytest.approx(forward, rel=1e-6)


def uniform_film(specimen, inputs, pixels=(2, 2)):
    return film(specimen, inputs, lambda x, y: 2000 + 0 * x, pixels, TIME, refine=1)[1]


def test_the_loss_from_the_sides_matches_finite_volumes():
    specimen, cells = slabs(0.08, 0.06), (24, 32)
    lost = uniform_film(specimen, known(side_h=10), cells) - uniform_film(specimen, known(), cells)
    expected = 10 * from_modes(modelled(specimen, known(), cells=cells).side_loss(2000))
    assert lost.min() < -0.3
    assert lost == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("slab", ["upper", "lower"])
@pytest.mark.parametrize("key", ["k_slope", "rho_cp_slope"])
def test_a_propertys_slope_matches_finite_volumes(slab, key):
    inputs = known(heater_off=20)
    added = uniform_film(slabs(**{slab: {key: 1e-4}}), inputs) - uniform_film(slabs(), inputs)
    expected = 1e-4 * Column.of(slabs(), inputs, 2000, TIME).effects[f"specimen.{slab}.{key}"]
    assert added[:, 0, 0] == pytest.approx(expected, abs=0.05 * np.abs(expected).max())


def test_a_late_lamp_that_warms_up_and_cools_down_is_a_convolution():
    upper, timing = slabs().upper, Timing.of(slabs(), known(heater_off=8), SLOTS[2:])
    model = Model(slabs(), known(h=0), timing.for_lamp(Switching(8, 0.2, 0.5, 0.9)), (2, 2))
    lags = -np.log((np.arange(400) + 0.5) / 400)
    on, off = (
        np.array([slab_rise(upper, np.maximum(time - start - lag * lags, 0)).mean() for time in TIME[2:]])
        for start, lag in ((0.2, 0.5), (8.2, 0.9))
    )
    assert model.uniform_rise(1e-6) == pytest.approx(on - off, abs=0.01)
