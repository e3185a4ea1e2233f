"""Sheets of images with colour bars, in a fixed layout: the automatic one takes longer than a fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from .plots import new_figure

_BAR, _TITLE = 1.05, 0.4  # inches


def image_panels(
    grid: tuple[int, int], aspect: float, side: float, margins: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """Panels `side` inches wide and `aspect` times as high, with `margins` to the left of and below each."""
    high = side * float(np.clip(aspect, 0.4, 1.6))
    pitch = margins[0] + side + _BAR, margins[1] + high + _TITLE
    width, height = grid[1] * pitch[0], grid[0] * pitch[1]
    figure = new_figure(width, height)
    figure.set_layout_engine(None)
    corners = [
        (margins[0] + column * pitch[0], margins[1] + (grid[0] - 1 - row) * pitch[1])
        for row, column in np.ndindex(grid)
    ]
    return figure, [figure.add_axes((x / width, y / height, side / width, high / height)) for x, y in corners]


def colour_bar(axes: Axes, image: AxesImage, label: str) -> None:
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label, ticks=MaxNLocator(4))
