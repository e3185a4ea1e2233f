"""What a camera's picture says about its set-up: whether it shows anything, and how sharply."""

import numpy as np

from .messages import Preview

NO_CONTRAST = (
    "the scene has no contrast, so it cannot show where the specimen is; warm the specimen with your hand, "
    "or stand a mug of hot water behind it"
)
CLIPPED = 0.2
"""Per cent of the pixels at each end, so that a dead one does not set a scale."""
_LEAST_SPREAD = {"K": 2.0, "level": 4.0}  # lenses and offsets alone shade an even scene by nearly this
_SPREAD_OVER_NOISE = 10.0  # noise alone gives about 5


def has_contrast(preview: Preview) -> bool:
    steps = np.abs(np.diff(preview.image))
    steps = steps[np.isfinite(steps)]
    if not steps.size:
        return False
    noise = float(np.minimum(steps, np.percentile(steps, 95)).mean())
    return _spread(preview) > max(_LEAST_SPREAD[preview.unit], _SPREAD_OVER_NOISE * noise)


def sharpness(preview: Preview) -> float | None:
    """The share of the scene's contrast that its steepest edges cross in two pixels. None without contrast.

    It stays the same as the scene warms. As many pixels count as make one edge across the picture.
    """
    if min(preview.image.shape) < 2 or not has_contrast(preview):
        return None
    slopes = np.nan_to_num(np.hypot(*np.gradient(preview.image))).ravel()
    steep = np.partition(slopes, -min(preview.image.shape))[-min(preview.image.shape)]
    return min(1.0, 2 * float(steep) / _spread(preview))


def _spread(preview: Preview) -> float:
    low, high = np.percentile(preview.image[np.isfinite(preview.image)], [CLIPPED, 100 - CLIPPED])
    return float(high - low)
