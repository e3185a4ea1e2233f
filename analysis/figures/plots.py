"""The look that all figures share, and the plot of a fit."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..inputs.measurements import Array
from ..inputs.units import ZERO_CELSIUS
from ..method import Curve
from .colours import channel_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 3000
_MODEL = "#cfcdd4"


def new_figure(width: float = 8.0, height: float = 5.0) -> "Figure":
    """An empty figure, sized in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save_figure(figure: "Figure", path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A specimen may be named in any script.
        figure.savefig(path)


def show_map(axes: "Axes", values: Array, label: str) -> None:
    """Draw an image with its colour bar. A few wild pixels do not set the scale."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [0.5, 99.5]) if len(finite) else (0, 1)
    axes.figure.colorbar(axes.imshow(values, cmap="inferno", vmin=low, vmax=high), ax=axes, label=label)


def tidy(axes: "Axes") -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def fit_figure(curves: Sequence[Curve], title: str) -> "Figure":
    """The data over the model, whose line is broad enough to show beneath them; and the residuals below."""
    figure = new_figure()
    above, below = figure.subplots(2, sharex=True, height_ratios=[5, 2])
    lines, colours = [], channel_colours(curve.name for curve in curves)
    for curve in curves:
        shown = slice(None, None, len(curve.time) // _MOST_POINTS + 1)
        time, measured, fitted = curve.time[shown], curve.measured[shown], curve.fitted[shown]
        size = 5.5 if len(time) < 400 else 3.5
        dots = {
            "color": colours[curve.name].light,
            "marker": ".",
            "markersize": size,
            "linestyle": "",
            "mew": 0,
        }
        lines += above.plot(time, measured - ZERO_CELSIUS, zorder=3, **dots)
        model = above.plot(time, fitted - ZERO_CELSIUS, color=_MODEL, linewidth=5.5, zorder=2)
        below.plot(time, measured - fitted, **dots)
    legend = above.legend(
        [*lines, *model], [*(c.name for c in curves), "model"], frameon=False, markerscale=2
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    above.set_title(title[:80], parse_math=False)
    above.set_ylabel("temperature (°C)")
    below.axhline(0, color=_MODEL, linewidth=2.5, zorder=1)
    below.set(xlabel="time (s)", ylabel="data − model (K)")
    for axes in (above, below):
        tidy(axes)
    return figure
