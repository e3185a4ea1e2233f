"""The map beside its preview, and the frames beside the model's."""

import contextlib

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...figures.panels import colour_bar, image_panels
from ...figures.views import draw_views
from ...imaging.views import compute_views
from ...inputs.errors import InputError
from ...inputs.measurements import Array
from ...inputs.units import ZERO_CELSIUS
from ...method import Inversion
from .flaws import flaw_level
from .inversion import Details
from .settings import InterfaceProblem, Slabs
from .state import State

_CONDUCTANCE = "conductance (W/m²K)"


def draw(problem: InterfaceProblem, inversion: Inversion) -> dict[str, Figure]:
    figures = {}
    if isinstance(inversion.details, Details):
        figures["conductance"] = _maps(problem, inversion, inversion.details.found.state)
        figures["frames"] = _frames(problem.specimen, inversion.details.found.state)
    if problem.data.frames is not None:
        with contextlib.suppress(InputError):  # too few frames
            figures["views"] = draw_views(compute_views(problem.data.frames))
    return figures


def _panels(slabs: Slabs, count: int) -> tuple[Figure, list[Axes]]:
    return image_panels((1, count), slabs.width / slabs.length, side=3.4, margins=(0.7, 0.6))


def _extent(slabs: Slabs) -> tuple[float, float, float, float]:
    return 0, 1e3 * slabs.length, 1e3 * slabs.width, 0


def _show(axes: Axes, slabs: Slabs, image: Array, title: str, label: str, colours: str, scale: Array) -> None:
    """The colours span the values of `scale`."""
    low, high = np.nanmin(scale), np.nanmax(scale)
    shown = axes.imshow(image, cmap=colours, extent=_extent(slabs), vmin=low, vmax=high)
    colour_bar(axes, shown, label)
    axes.set_title(title, y=1)
    axes.set(xlabel="x (mm)", ylabel="y (mm)")


def _maps(problem: InterfaceProblem, inversion: Inversion, state: State) -> Figure:
    slabs, conductance = problem.specimen, inversion.maps["conductance"]
    figure, panels = _panels(slabs, len(inversion.maps))
    title = "Full inversion" if inversion.fit.valid else "Full inversion (not valid)"
    # The scale starts at zero, so that a sound interface looks even.
    scale = np.array([0, conductance.max()])
    _show(panels[0], slabs, conductance, title, _CONDUCTANCE, "viridis", scale)
    level = np.exp(flaw_level(problem, state.field.log_conductance))
    if conductance.min() < level < conductance.max():
        panels[0].contour(conductance, [level], colors="red", extent=_extent(slabs), origin="upper")
    for number, flaw in enumerate(inversion.lists["flaws"], 1):
        x, y = (1e3 * (flaw[key].value or 0) for key in "xy")
        panels[0].text(x, y, str(number), color="white", ha="center", va="center", weight="bold")
    if (preview := inversion.maps.get("preview")) is not None:
        title = "Preview by the thin plate approximation"
        _show(panels[1], slabs, preview, title, _CONDUCTANCE, "viridis", scale)
    return figure


def _frames(slabs: Slabs, state: State) -> Figure:
    sequence = state.readings.sequence
    slot = int(np.argmax(state.field.rise.std(axis=(1, 2))))
    measured = sequence.values[slot] - ZERO_CELSIUS
    difference = np.where(np.isnan(measured), np.nan, state.readings.contrast(state.residuals)[slot])
    modelled = measured - difference
    reach = np.nanpercentile(np.abs(difference), 99.5) * np.array([-1, 1])
    figure, panels = _panels(slabs, 3)
    _show(panels[0], slabs, measured, f"Measured at {sequence.time[slot]:.4g} s", "°C", "inferno", measured)
    _show(panels[1], slabs, modelled, "Model", "°C", "inferno", measured)
    _show(panels[2], slabs, difference, "Measured − model", "K", "RdBu_r", reach)
    return figure
