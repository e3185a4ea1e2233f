"""The maps of the fit at every pixel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...figures.plots import new_figure, show_map
from ...inputs.measurements import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(maps: Mapping[str, Array], units: Mapping[str, str]) -> "dict[str, Figure]":
    figure = new_figure(10, 3.8)
    for axes, (name, values) in zip(figure.subplots(1, 2), maps.items(), strict=True):
        show_map(axes, values, f"{name} ({units[name]})")
    return {"maps": figure}
