"""The heating curve against the logarithm of time, with the window that was fitted."""

from typing import TYPE_CHECKING

from ...figures.plots import new_figure, tidy
from ...inputs.units import ZERO_CELSIUS
from .inversion import Details

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(details: Details) -> "dict[str, Figure]":
    figure, [curve], (first, last) = new_figure(8, 4), details.fit.curves, details.window
    axes = figure.subplots()
    axes.axvspan(first, last, color="C0", alpha=0.12, label=f"window, {first:.4g} to {last:.4g} s")
    axes.plot(curve.time, curve.fitted - ZERO_CELSIUS, "k", linewidth=1, label="model")
    axes.plot(details.probe.time, details.probe.values - ZERO_CELSIUS, ".", markersize=3, label="probe")
    axes.set(xscale="log", xlabel="time since switch-on (s)", ylabel="temperature (°C)")
    axes.legend(frameon=False)
    tidy(axes)
    return {"window": figure}
