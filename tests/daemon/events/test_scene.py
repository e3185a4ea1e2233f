"""Contrast and sharpness, on scenes with a known blur."""

import math

import numpy as np
import pytest
from scipy.special import erf

from thermorig.daemon.events.messages import Preview
from thermorig.daemon.events.scene import has_contrast, sharpness


def scene(step, blur=1.0, noise=0.05, unit="K"):
    """An upright edge, with a few dead pixels and a few without a value."""
    edge = step / 2 * erf((np.arange(160) - 80) / blur / math.sqrt(2))
    image = 295 + edge + np.random.default_rng(1).normal(0, noise, (120, 160))
    image[5:100:10, 20], image[7, 30:35] = 400, np.nan
    return Preview(image.astype(np.float32), unit, (slice(None), slice(None)))


@pytest.mark.parametrize(("noise", "unit"), [(0, "K"), (0.05, "K"), (1.0, "K"), (30, "level")])
def test_noise_and_dead_pixels_are_no_contrast(noise, unit):
    assert not has_contrast(scene(0, noise=noise, unit=unit))
    assert sharpness(scene(0, noise=noise, unit=unit)) is None
    assert has_contrast(scene(5 + 20 * noise, noise=noise, unit=unit))


@pytest.mark.parametrize("step", [10, 60])
@pytest.mark.parametrize("blur", [0.7, 1.5, 4])
def test_sharpness_is_the_share_of_an_edge_within_a_pixel_of_its_middle_however_warm(step, blur):
    assert sharpness(scene(step, blur)) == pytest.approx(erf(1 / blur / math.sqrt(2)), rel=0.05)
