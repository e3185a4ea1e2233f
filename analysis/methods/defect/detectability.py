"""Planning a test: the contrast of a defect, by its depth and the furnace's temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...figures.plots import new_figure
from ...inputs.measurements import Array
from ...inputs.units import celsius
from .brick import Brick, Flaw
from .mesh import build_mesh
from .model import contrast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Prospect:
    """How much colder the face is over a defect than it would be without it."""

    depth: float
    initial: float
    time: Array
    contrast: Array

    @property
    def peak(self) -> tuple[float, float]:
        """The time and the size of the strongest contrast."""
        index = np.abs(self.contrast).argmax()
        return float(self.time[index]), float(self.contrast[index])


def prospect(brick: Brick, flaw: Flaw, depth: float, initial: float, duration: float) -> Prospect:
    flaw = replace(flaw, depth=depth)
    film = contrast(brick, build_mesh(brick, [flaw], duration), [flaw], initial, duration, substeps=2)
    time = np.linspace(0, duration, 241)
    return Prospect(depth, initial, time, -film.at(time, np.array([flaw.y]), np.array([flaw.x])).ravel())


def draw_prospects(prospects: Sequence[Prospect]) -> "Figure":
    """A panel for each temperature, and in it a line for each depth."""
    initials = sorted({each.initial for each in prospects})
    figure = new_figure(1 + 3.4 * len(initials), 4)
    panels = figure.subplots(1, len(initials), sharey=True, squeeze=False)[0]
    for each in prospects:
        panels[initials.index(each.initial)].plot(
            each.time, each.contrast, label=f"{each.depth * 1e3:.3g} mm"
        )
    for axes, initial in zip(panels, initials, strict=True):
        axes.set(title=f"From {celsius(initial)}", xlabel="time (s)")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("contrast (K)")
    panels[0].legend(title="depth", frameon=False)
    return figure
