"""The share against time, the check on the front plate, and the camera's picture of it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...figures.colours import channel_colours
from ...figures.plots import fit_figure, new_figure, show_map, tidy
from ...inputs.units import ZERO_CELSIUS
from .camera import final_map
from .inversion import Details, prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(details: Details) -> "dict[str, Figure]":
    figures = {"partition": _shares(details)}
    if (foretold := prediction(details)) is not None:
        figures["prediction"] = fit_figure([foretold], "The front plate, predicted from the back plate alone")
    heating = details.heating
    if details.scale and heating.data.frames:
        frames = heating.data.frames.between(heating.start, heating.off).shifted(heating.on)
        if len(frames) > 1:
            figures["front"] = new_figure(6, 4.5)
            axes = figures["front"].subplots()
            show_map(axes, final_map(details.scale, frames) - ZERO_CELSIUS, "temperature (°C)")
            axes.set(title="The front plate at the end of the heating", xlabel="column", ylabel="row")
    return figures


def _shares(details: Details) -> "Figure":
    figure = new_figure(8, 4)
    axes = figure.subplots()
    time = np.linspace(0, details.balance.measured["back"].time[-1], 300)
    for plate, colour in channel_colours(["back", "front"]).items():
        share = replace(details.balance.plate(plate, details.fit.named()).share, excess=0.0)
        axes.plot(time, share.at(time), color=colour.light, label=f"{plate} plate, towards {share.c:.3f}")
        axes.axhline(share.c, color=colour.light, linewidth=1, linestyle=":")
    axes.set(title="Each plate's share of the flux", xlabel="time since switch-on (s)", ylabel="share")
    axes.legend(frameon=False)
    tidy(axes)
    return figure
