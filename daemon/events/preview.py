"""A frame as a false-colour PNG with its scale, for MQTT and the page."""

import base64
import io
import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.result import Number, Record
from .messages import Preview
from .scene import CLIPPED

PALETTE = ["#06051a", "#2c0f66", "#74177f", "#bb3160", "#ea642a", "#fbae1f", "#fdf8c4"]
_NO_VALUE = 255
_GREY = bytes([128, 128, 128])
_LEAST_SPAN = 4.0  # or else an even scene would show its noise in every colour


class Picture(Record):
    png: str
    """Base64. Grey pixels have no value."""
    low: Number
    """The value of the first colour. Null if no pixel has a value."""
    high: Number
    unit: Literal["degC", "level"]
    palette: list[str]
    """Evenly spaced colours, from `low` to `high`."""
    region: tuple[float, float, float, float]
    """The analysed region's left, top, width and height, as fractions of the picture."""


def draw(preview: Preview, longest_side: int) -> Picture:
    """Takes milliseconds, so call it in a thread."""
    rows, columns = preview.image.shape
    step = math.ceil(max(rows, columns) / longest_side)
    thermal = preview.unit == "K"
    values = preview.image[::step, ::step] - (ZERO_CELSIUS if thermal else 0.0)
    known = np.isfinite(values)
    indices = np.full(values.shape, _NO_VALUE, np.uint8)
    low = high = math.nan
    if known.any():
        low, high = map(float, np.percentile(values[known], [CLIPPED, 100 - CLIPPED]))
        high = max(high, low + _LEAST_SPAN)
        indices[known] = np.rint(np.interp(values[known], [low, high], [0, _NO_VALUE - 1]))
    top, bottom, _ = preview.region[0].indices(rows)
    left, right, _ = preview.region[1].indices(columns)
    return Picture(
        png=base64.b64encode(_encode(indices)).decode(),
        low=round(low, 2),
        high=round(high, 2),
        unit="degC" if thermal else "level",
        palette=PALETTE,
        region=(left / columns, top / rows, (right - left) / columns, (bottom - top) / rows),
    )


def _encode(indices: NDArray[np.uint8]) -> bytes:
    from PIL import Image

    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE])
    positions = np.linspace(0, len(stops) - 1, _NO_VALUE)
    colours = np.column_stack([np.interp(positions, range(len(stops)), band) for band in stops.T])
    image, file = Image.fromarray(indices), io.BytesIO()
    image.putpalette(np.rint(colours).astype(np.uint8).tobytes() + _GREY)
    image.save(file, "PNG", compress_level=3)
    return file.getvalue()
