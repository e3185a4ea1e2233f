"""Sequences of thermal images."""

from pathlib import Path

import numpy as np

from ..measurements import Frames
from ..units import conversion
from .keys import FrameData


def read_frames(data: FrameData, folder: Path) -> Frames:
    scale, offset = conversion(data.frame_unit, "K", absolute=True)
    with np.load(folder / data.file) as arrays:
        return Frames.of(arrays["time"], (arrays["frames"] * scale + offset).astype(np.float32))
