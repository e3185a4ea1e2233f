"""The camera's set-up: whole frames as numbers, for the page to colour, probe and draw on."""

import base64
import math

import numpy as np
from pydantic_core import to_json

from ....analysis.inputs.units import ZERO_CELSIUS
from ...events.messages import Preview
from ...events.preview import PALETTE
from ...events.scene import NO_CONTRAST, has_contrast, sharpness

_LONGEST_SIDE = 640
_NO_VALUE = 0xFFFF


def frame_document(preview: Preview) -> bytes:
    """Every `step`th pixel as a 16-bit count of `resolution` above `low`. Call it in a thread."""
    height, width = preview.image.shape
    step, thermal = math.ceil(max(height, width) / _LONGEST_SIDE), preview.unit == "K"
    values = preview.image[::step, ::step].astype(float) - (ZERO_CELSIUS if thermal else 0.0)
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    resolution = (high - low) / (_NO_VALUE - 1) or 1.0
    counts = np.where(known, np.rint((values - low) / resolution), _NO_VALUE).astype("<u2")
    return to_json(
        {
            "width": width,
            "height": height,
            "step": step,
            "unit": "degC" if thermal else "level",
            "low": float(low),
            "resolution": float(resolution),
            "counts": base64.b64encode(counts.tobytes()).decode(),
            "palette": PALETTE,
            "sharpness": sharpness(preview),
            "remark": None if has_contrast(preview) else NO_CONTRAST,
        }
    )
