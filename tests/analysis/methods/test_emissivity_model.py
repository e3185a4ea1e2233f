import numpy as np
import pytest
from scipy.optimize import brentq

from support.plates import history, wood_inputs
from thermorig.analysis.methods.emissivity.model import SHORT, TERMS, Axis, Block, rises, roots
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.emissivity import EmissivityPlant, EmissivityTruth

RHO_CP = 707.4 * 1700
SIDEWAYS = (Axis(0.05, 0.48, 14), Axis(0.05, 0.18, 23))
BEECH = Block(Axis(0.0232, 0.22, 19), SIDEWAYS, RHO_CP)


def bracketed_roots(biot, count):
    def gap(mu):
        return mu * np.sin(mu) - biot * np.cos(mu)

    return np.array([brentq(gap, n * np.pi, (n + 0.5) * np.pi, xtol=1e-14) for n in range(count)])


def triple_series(block, flux, depth, time, counts):
    """Eq. 8 term by term."""
    weight, rate = np.ones(1), np.zeros(1)
    for axis, count in zip((block.through, *block.sideways), counts, strict=True):
        mu = bracketed_roots(axis.h * axis.reach / axis.k, count)
        top = mu * np.cos(mu * depth / axis.reach) if axis is block.through else np.sin(mu)
        weight = np.outer(weight, top / (mu + np.sin(mu) * np.cos(mu))).ravel()
        rate = np.add.outer(rate, mu**2 * axis.k / block.rho_cp / axis.reach**2).ravel()
    terms = weight * -np.expm1(-np.outer(time, rate)) / rate
    return 8 * flux / (block.rho_cp * block.through.reach) * terms.sum(axis=1)


@pytest.mark.parametrize("biot", [1e-6, 0.66, 2.9, 1e4])
def test_the_roots(biot):
    assert roots(biot) == pytest.approx(bracketed_roots(biot, TERMS), rel=1e-10)


def test_it_is_the_papers_triple_series():
    time = np.array([300.0, 2000.0, 10_000.0])
    (rise,) = rises(BEECH, 145, [(0.01392, time)])
    assert rise == pytest.approx(triple_series(BEECH, 145, 0.01392, time, (400, 40, 40)), abs=1e-3)


@pytest.mark.parametrize(("thickness", "side"), [(0.0232, 0.1), (0.005, 0.1), (0.06, 0.04)])
def test_it_matches_finite_differences_within_a_thousandth(monkeypatch, thickness, side):
    monkeypatch.setattr(EmissivityPlant, "mesh", (160, 30))
    depths = {"a": 0.0, "b": thickness / 50, "c": thickness / 4, "d": thickness}
    inputs = wood_inputs(
        specimen={"thickness": thickness, "length": side, "width": side}, known={"thermocouples": depths}
    )
    plant = EmissivityPlant(inputs.specimen, inputs.known, EmissivityTruth(), Drive(293.15))
    plant.max_step, time = 1e6, np.append(0, np.geomspace(10, 30_000, 40))
    true = history(plant, depths, 2 * 145 * side**2, time, on=0)
    block = Block(Axis(thickness, 0.22, 19), (Axis(side / 2, 0.48, 14), Axis(side / 2, 0.18, 23)), RHO_CP)
    for name, rise in zip(
        depths, rises(block, 145, [(depth, time) for depth in depths.values()]), strict=True
    ):
        assert rise == pytest.approx(true[name] - 293.15, abs=1e-3 * rise.max() / 5, rel=1e-3)


def truncation_bound() -> float:
    """The most by which a single series, scaled to order one, can be off at any time and Biot number.

    The n-th root is at least nπ and no coefficient passes 2, which bounds the dropped terms by a geometric
    series. Before `SHORT`, the error is the image of the source in the far face.
    """
    dropped = 2 * np.exp(-((TERMS * np.pi) ** 2) * SHORT) / -np.expm1(-2 * TERMS * np.pi**2 * SHORT)
    image = np.exp(-1 / (4 * SHORT)) / np.sqrt(np.pi * SHORT)
    return float(max(dropped, 2 * image))


@pytest.mark.parametrize("biot", [0.05, 2.0, 200.0])
def test_the_truncation_bound_holds_on_the_foil(biot):
    """Against the slab's series with its steady part summed, in which every term has decayed."""
    fourier = np.geomspace(1e-4, 1, 60)
    mu = bracketed_roots(biot, 300)
    exact = 1 + 1 / biot - np.exp(-np.outer(fourier, mu**2)) @ (2 / (mu**2 + mu * np.sin(mu) * np.cos(mu)))
    endless = Axis(1e3, 1.0, 1.0)
    (rise,) = rises(Block(Axis(1.0, 1.0, biot), (endless, endless), 1.0), 1.0, [(0.0, fourier)])
    assert np.abs(rise - exact).max() < truncation_bound() < 2e-6
