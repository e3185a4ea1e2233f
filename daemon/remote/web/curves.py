"""A stored run's channels, thinned for laying over those of other runs."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ....analysis.inputs.units import ZERO_CELSIUS
from ...records.recording import Recording

_MOST_POINTS = 600


def stored_curves(folder: Path) -> dict[str, Any]:
    """Time is counted from the first heat, where there was any. It blocks."""
    with Recording(folder) as run:
        origin, curves = run.marks.get("heat_on", 0.0), {}
        for name, unit in run.header.bench.channels.items():
            series = run.series(name)
            if np.isfinite(series.values).any():
                step = math.ceil(len(series.time) / _MOST_POINTS)
                curves[name] = {
                    "unit": "degC" if unit == "K" else unit,
                    "time": (series.time[::step] - origin).round(2).tolist(),
                    "values": (series.values[::step] - (ZERO_CELSIUS if unit == "K" else 0))
                    .round(4)
                    .tolist(),
                }
        return {
            "curves": curves,
            "usual": run.header.view.channel if run.header.view else run.header.bench.sensor,
        }
