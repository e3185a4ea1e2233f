import tracemalloc

import numpy as np
import pytest

from thermorig.analysis.figures.views import draw_views
from thermorig.analysis.imaging.views import compute_views
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Frames

SPOT = np.zeros((12, 16), bool)
SPOT[3:8, 4:10] = True


def sequence(time, sound, flawed):
    """Two histories, after a baseline frame that has a pattern of its own."""
    change = np.where(SPOT, flawed[:, None, None], sound[:, None, None])
    stack = 300 + 0.1 * np.arange(16) + np.concatenate([np.zeros((1, *SPOT.shape)), change])
    return Frames.of(np.r_[-1, time], stack)


def test_contrast_is_taken_at_its_peak():
    time = np.arange(1.0, 41)
    views = compute_views(sequence(time, time, time + time / 10 * np.exp(1 - time / 10)))
    assert views.contrast_time == 10
    assert views.contrast == pytest.approx(1.0 * SPOT)


def test_a_flash_on_a_thick_wall_has_the_slope_minus_one_half():
    time = np.geomspace(0.1, 10, 50)
    views = compute_views(sequence(time, 10 / np.sqrt(time), 10 * np.exp(0.1 * np.log(time) ** 2)))
    slope, curvature = views.derivatives
    assert slope == pytest.approx(np.where(SPOT, 0.2 * np.log(views.derivative_time), -0.5), abs=1e-6)
    assert curvature == pytest.approx(0.2 * SPOT, abs=1e-6)


def test_the_phase_of_a_decay_with_uneven_frames():
    time = 0.01 + 20 * np.linspace(0, 1, 60) ** 1.5
    views = compute_views(sequence(time, 5 * np.exp(-time / 2), 9 * np.exp(-time / 4)))
    assert views.frequencies == pytest.approx([0.05, 0.1])
    for frequency, phase in zip(views.frequencies, views.phase, strict=True):
        assert phase == pytest.approx(-np.arctan(2 * np.pi * frequency * np.where(SPOT, 4, 2)), abs=0.01)


def test_components_agree_with_a_singular_value_decomposition():
    change = np.random.default_rng(0).normal(size=(20, 12, 16)).cumsum(axis=0)
    views = compute_views(Frames.of(np.arange(21.0), 300 + np.concatenate([0 * change[:1], change])))
    flat = change.reshape(20, -1) - change.mean(axis=0).ravel()
    _, sizes, images = np.linalg.svd(flat - flat.mean(axis=1, keepdims=True), full_matrices=False)
    assert views.shares == pytest.approx(sizes[:3] ** 2 / np.sum(sizes**2))
    expected = np.abs(sizes[:3, None] * images[:3]) / np.sqrt(20)
    assert np.abs(views.components).reshape(3, -1) == pytest.approx(expected)


def test_memory_does_not_grow_with_the_sequence():
    frames = Frames(np.arange(2000.0), (60, 80), lambda index: np.full((60, 80), 300 + index, np.float32))
    tracemalloc.start()
    views = compute_views(frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 60 * 80 * 4 / 4
    assert len(draw_views(views).axes) == 8  # though nothing is to be seen


@pytest.mark.parametrize("stack", [np.zeros((3, 4, 4)), np.full((9, 4, 4), np.nan)])
def test_too_few_frames_are_refused(stack):
    with pytest.raises(InputError, match="a baseline and 4 frames"):
        compute_views(Frames.of(np.arange(len(stack), dtype=float), stack))
