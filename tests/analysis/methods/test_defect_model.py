from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from support.defect import AMBIENT, BRICK, CONVECTION, cylinder, explicit
from thermorig.analysis.methods.defect.brick import Brick, Flaw
from thermorig.analysis.methods.defect.mesh import build_mesh, follow
from thermorig.analysis.methods.defect.minimize import MINIMIZERS, LeastSquares, conjugate_gradient
from thermorig.analysis.methods.defect.model import Conduction, contrast
from thermorig.analysis.methods.defect.solver import outer

PAPER = Brick((0.045, 0.1, 0.215), 1.0, 1.9e6, 0.93, AMBIENT, **CONVECTION)
HOLE = Flaw("cylinder", (0.0045, 0.1, 0.0045), 0.0075, 0.05, 0.055)
TIMES = np.array([60.0, 200, 600])


def slab(length, h, at, time):
    """The series for a slab with h on both faces (Carslaw and Jaeger, section 3.11)."""
    half, biot = length / 2, h * length / 2 / PAPER.k
    roots = np.array(
        [brentq(lambda r: r * np.sin(r) - biot * np.cos(r), n * np.pi, (n + 0.5) * np.pi) for n in range(80)]
    )
    weights = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots))
    decay = np.exp(-(roots**2) * PAPER.diffusivity * time / half**2)
    return np.cos(np.outer(at / half - 1, roots)) @ (weights * decay)


def test_a_sound_brick_converges_to_the_closed_form_at_second_order():
    brick = replace(PAPER, emissivity=0, h_top=30, h_side=20, h_bottom=30)
    y, x = np.linspace(0, 0.1, 21), np.linspace(0, 0.215, 44)
    shares = [
        slab(0.045, 30, np.zeros(1), t) * np.outer(slab(0.1, 20, y, t), slab(0.215, 20, x, t)) for t in TIMES
    ]
    errors = []
    for level in 4, 8:
        film = Conduction(brick, build_mesh(brick, [], 600, (level,) * 3)).film(523, 600, level // 2)
        errors.append(np.abs(film.at(TIMES, y, x) - AMBIENT - (523 - AMBIENT) * np.array(shares)).max())
    assert errors[1] < 0.05
    assert 3.3 < errors[0] / errors[1] < 4.7


@pytest.mark.parametrize("flaw", [HOLE, Flaw("box", (0.003, 0.02, 0.03), 0.004, 0.03, 0.07, 40.0, 3.6e6)])
def test_the_heat_that_the_brick_loses_leaves_through_its_faces(flaw):
    mesh = build_mesh(PAPER, [flaw], 600)
    model, widths = Conduction(PAPER, mesh, [flaw]), [axis.widths for axis in mesh]
    faces = [("top", 0, 0), ("bottom", 0, -1), ("side", 1, 0), ("side", 2, 0), ("side", 2, -1)]
    faces += [] if mesh[1].mirrored else [("side", 1, -1)]
    times, powers = [], []
    for time, field in model.cool(523, 600, substeps=4):
        times.append(time)
        powers.append(
            sum(
                np.vdot(PAPER.loss(face, field.take(end, axis), 0), outer(widths[:axis] + widths[axis + 1 :]))
                for face, axis, end in faces
            )
        )
    assert np.vdot(model.capacity, 523 - field) == pytest.approx(np.trapezoid(powers, times), rel=2e-4)


@pytest.mark.parametrize(
    ("flaw", "volume"),
    [
        (HOLE, np.pi / 4 * 0.0045**2 * 0.05),
        (Flaw("sphere", (0.008,) * 3, 0.01, 0.03, 0.1), np.pi / 6 * 0.008**3),
    ],
)
def test_a_flaw_takes_its_own_volume(flaw, volume):
    mesh = build_mesh(PAPER, [flaw], 600)
    missing = Conduction(PAPER, mesh).capacity - Conduction(PAPER, mesh, [flaw]).capacity
    assert missing.sum() / (PAPER.rho_cp - flaw.rho_cp) == pytest.approx(volume, rel=0.01)


def test_the_contrast_agrees_with_the_explicit_scheme():
    table = BRICK | {"length": 0.05, "thickness": 0.02}
    brick, hole = replace(PAPER, size=(0.02, 0.1, 0.05)), replace(HOLE, x=0.02, depth=0.005)
    flawed, sound = (
        explicit(table, defects, 523, TIMES[:2], (40, 7, 100))
        for defects in ([cylinder(0.02, 0.005, 0.0045)], [])
    )
    film = contrast(brick, build_mesh(brick, [hole], 200), [hole], 523, 200)
    found = film.at(TIMES[:2], np.array([0.05]), (np.arange(100) + 0.5) * 0.0005)[:, 0]
    assert found == pytest.approx((flawed - sound)[:, 3], abs=0.03 * np.abs(found).max())


def test_depth_acts_smoothly():
    mesh = build_mesh(PAPER, [HOLE], 600)
    holes = [replace(HOLE, depth=HOLE.depth + step * 1e-4) for step in range(4)]
    peaks = [contrast(PAPER, follow(mesh, HOLE, h), [h], 523, 600).faces[-1, -1].min() for h in holes]
    assert np.diff(peaks) == pytest.approx(np.diff(peaks).mean(), rel=0.04)
    assert peaks == sorted(peaks)


@pytest.mark.parametrize(
    ("surface", "table"), [(423, (10.4, 9.6, 5.1)), (473, (11.0, 10.2, 5.5)), (523, (11.6, 10.7, 5.8))]
)
def test_the_correlations_give_the_papers_table_with_its_columns_put_right(surface, table):
    still = replace(PAPER, h_top=None, h_side=None, h_bottom=None)
    found = [still.convection(face, surface) for face in ("top", "side", "bottom")]
    assert found == pytest.approx(table, rel=0.03)


def decay(upper=(9.0, 9.0), discrepancy=0.0):
    time = np.linspace(0, 3, 50)
    return LeastSquares(
        lambda p: 1e3 * (p[0] * np.exp(-p[1] * time) - 2 * np.exp(-1.5 * time)),
        lambda p, _: 1e3 * np.exp(-p[1] * time) * np.array([time**0, -p[0] * time]),
        *np.array([(1.0, 0.5), (0, 0), upper]),
        discrepancy,
    )


@pytest.mark.parametrize("minimize", MINIMIZERS.values())
def test_each_search_finds_the_minimum_and_keeps_to_its_bounds(minimize):
    assert minimize(decay()).point == pytest.approx([2, 1.5], abs=2e-3)
    shape = np.exp(-np.linspace(0, 3, 50))
    assert minimize(decay(upper=(9, 1))).point == pytest.approx(
        [2 * shape**1.5 @ shape / (shape @ shape), 1], abs=0.01
    )


def test_conjugate_gradients_stop_at_the_discrepancy():
    early = conjugate_gradient(decay(discrepancy=1e5))
    assert 1 < early.residuals @ early.residuals <= 1e5
    assert early.iterations < conjugate_gradient(decay()).iterations
