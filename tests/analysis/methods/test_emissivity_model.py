from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from support.plates import drive_with, history, wood_inputs
from thermorig.analysis.inputs.measurements import Series
from thermorig.analysis.methods.emissivity.laplace import Contour
from thermorig.analysis.methods.emissivity.model import TERMS, Axis, Block, Response, roots
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants import wood_faces
from thermorig.simulators.plants.emissivity import EmissivityPlant, EmissivityTruth

RHO_CP = 707.4 * 1700
SIDEWAYS = (Axis(0.05, 0.48, 14), Axis(0.05, 0.18, 23))
BEECH = Block(Axis(0.0232, 0.22, 19), SIDEWAYS, RHO_CP)


def rises(block, flux, sensors):
    contour = Contour(max(time.max() for _, time in sensors))
    response = Response(block, contour.s)
    return [flux * (contour.step(time) @ response.at(depth)[0]).real for depth, time in sensors]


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
    assert roots(np.array([biot + 0j]))[0] == pytest.approx(bracketed_roots(biot, TERMS), rel=1e-10)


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


@pytest.mark.parametrize("biot", [0.05, 2.0, 200.0])
def test_it_holds_on_the_foil_over_four_decades_of_time(biot):
    """Against the slab's series with its steady part summed, in which every term has decayed."""
    fourier = np.geomspace(1e-4, 1, 60)
    mu = bracketed_roots(biot, 300)
    exact = 1 + 1 / biot - np.exp(-np.outer(fourier, mu**2)) @ (2 / (mu**2 + mu * np.sin(mu) * np.cos(mu)))
    endless = Axis(1e3, 1.0, 1e-9)
    (rise,) = rises(Block(Axis(1.0, 1.0, biot), (endless, endless), 1.0), 1.0, [(0.0, fourier)])
    assert np.abs(rise - exact).max() < 1e-4 * exact.max()


@pytest.mark.parametrize(("foil", "side"), [(0.0, 0.1), (4000.0, 1.0)])
def test_a_swing_of_the_air_and_a_heavy_foil_match_finite_differences(foil, side):
    """The plant's foil also conducts sideways, which a wide block does not feel."""
    inputs, time = wood_inputs(specimen={"length": side, "width": side}), np.arange(0.0, 3000.0, 2.0)
    plant = EmissivityPlant(inputs.specimen, inputs.known, EmissivityTruth(foil_capacity=foil), Drive(293.15))
    plant.drive.power, rows = 290 * side**2, []
    for now in time:
        rows.append([plant.temperature(name) - 293.15 for name in ("tc1", "contact")])
        plant.drive.ambient = 293.15 + 2 * np.cos((now + 1) / 300)
        plant.step(2.0)
    contour = Contour(time[-1])
    sideways = tuple(replace(axis, reach=side / 2) for axis in SIDEWAYS)
    response = Response(replace(BEECH, sideways=sideways, foil_capacity=foil / 2), contour.s)
    air = contour.signal(Series(time, 2 * np.cos(time / 300)), time)
    for depth, true in zip((0.0058, 0.0232), np.transpose(rows), strict=True):
        heated, aired = response.at(depth)
        assert (145 * contour.step(time) @ heated + air @ aired).real[5:] == pytest.approx(true[5:], abs=0.01)


def test_a_sorbing_face_stands_for_real_diffusion_of_moisture(monkeypatch):
    """Under a small flux, with the sorption that the plant's own constants give."""
    monkeypatch.setattr(wood_faces, "_SPREAD", 0.0)
    inputs, time = (
        wood_inputs(known={"k_length": 0.22, "k_width": 0.22}),
        np.array([0, 1000.0, 3000.0, 10_000.0]),
    )
    plant = EmissivityPlant(inputs.specimen, inputs.known, EmissivityTruth(), drive_with("moisture"))
    true = history(plant, ["contact"], 0.02, time, on=0)["contact"] - 293.15
    per_kelvin = 0.1206 * 0.42 / 0.35 * (2.65e6 / 461.5 / 293.15**2 - 1 / 293.15)
    sorption = 707.4 / 1.1206 * 2.65e6 * per_kelvin * np.sqrt(1e-10)
    for share, agrees in (1, True), (0, False):
        through, length, width = (
            Axis(*axis, share * sorption) for axis in ((0.0232, 0.22, 19), (0.05, 0.22, 14), (0.05, 0.22, 23))
        )
        (rise,) = rises(Block(through, (length, width), RHO_CP), 1.0, [(0.0232, time)])
        assert (rise == pytest.approx(true, rel=0.01)) == agrees
