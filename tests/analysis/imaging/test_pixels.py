import numpy as np
import pytest

from thermorig.analysis.imaging.pixels import Binning, at_most, condense, dead_pixels, repair
from thermorig.analysis.inputs.measurements import Frames

TIME = np.arange(-5.0, 100)


def warming(noise=0.05):
    """A hot spot on a slope."""
    y, x = np.indices((20, 30))
    scene = 1 + 0.01 * x + np.exp(-((x - 12) ** 2 + (y - 9) ** 2) / 8)
    stack = 300 + np.multiply.outer(0.2 * np.maximum(TIME, 0), scene)
    return (stack + np.random.default_rng(0).normal(0, noise, stack.shape)).astype(np.float32)


@pytest.mark.parametrize("noise", [0, 0.05, 1])
def test_a_sound_camera_has_no_dead_pixels(noise):
    assert not dead_pixels(Frames.of(TIME, warming(noise))).any()


def test_each_kind_of_dead_pixel_is_found():
    stack, expected = warming(), np.zeros((20, 30), bool)
    stack[:, 0, 0], stack[:, 3, 25], stack[:, 17], stack[:, 2:5, 2:5] = np.nan, np.inf, 310, 0
    stack[:, 12, 22] += 30
    expected[0, 0] = expected[3, 25] = expected[17] = expected[2:5, 2:5] = expected[12, 22] = True
    assert np.array_equal(dead_pixels(Frames.of(TIME, stack)), expected)


def test_repair_follows_a_slope_and_fills_any_hole():
    whole = np.add.outer(np.arange(9.0), np.arange(12.0))
    image = whole.copy()
    image[2, 2] = image[5:, 6:] = np.nan
    assert repair(image)[2, 2] == whole[2, 2]
    assert whole[4, 5] <= repair(image)[5:, 6:].min() < repair(image).max() <= whole[4, 11]  # its rim


def test_binning_keeps_the_mean_and_skips_what_is_missing():
    image = np.random.default_rng(1).random((10, 14))
    assert Binning(image.shape, (3, 5))(image).mean() == pytest.approx(image.mean())
    holed = np.array([[1, np.nan, np.nan, np.nan], [2, 3, np.nan, np.nan]])
    assert Binning((2, 4), (1, 2))(holed)[0] == pytest.approx([2, np.nan], nan_ok=True)
    assert at_most((240, 320), 1200) == (30, 40)


def test_a_pixel_that_misses_frames_does_not_bias_its_slot():
    stack = np.repeat(300 + TIME, 16).reshape(-1, 4, 4).astype(np.float32)
    stack[::2, 0, 0] = stack[50] = np.nan
    short = condense(Frames.of(TIME, stack), 10, (4, 4), np.zeros((4, 4), bool))
    assert len(short.times) == 11
    assert list(short.times[0]) == [-5, -4, -3, -2, -1]
    assert short.values[:, 0, 0] == pytest.approx(300 + short.time)
    assert short.counts.sum() == np.isfinite(stack).sum()
