"""A profile against time, as planned or as it ran."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...figures.colours import channel_colours
from ...figures.plots import new_figure, tidy
from ...inputs.measurements import Series
from ...inputs.units import ZERO_CELSIUS
from .settings import POWER, SETPOINT

_COLUMNS = 2000
_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0))


def draw_profile(channels: Mapping[str, Series], title: str) -> Figure:
    """Temperatures above, and the power below."""
    shown = {name: series for name, series in channels.items() if np.isfinite(series.values).any()}
    end = max((series.time[-1] for series in channels.values() if len(series.time)), default=0.0)
    unit, seconds = next((each for each in _TIME_UNITS if end > 3 * each[1]), _TIME_UNITS[-1])
    rows = [names for names in ([name for name in shown if name != POWER], shown.keys() & {POWER}) if names]
    rows, figure, colours = rows or [[]], new_figure(), channel_colours(channels)
    panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=[5, 2][: len(rows)])[:, 0]
    for axes, names in zip(panels, rows, strict=True):
        lines = []
        for name in names:
            series, zero = _envelope(shown[name]), 0.0 if name == POWER else ZERO_CELSIUS
            style = {"color": colours[name].light, "linestyle": "--" if name == SETPOINT else "-"}
            lines += axes.plot(series.time / seconds, series.values - zero, linewidth=1.2, **style)
        axes.set_ylabel("power (W)" if POWER in names else "temperature (°C)")
        if lines and POWER not in names:
            legend = axes.legend(lines, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
            for text in legend.get_texts():
                text.set_parse_math(False)
        tidy(axes)
    panels[0].set_title(title[:80], parse_math=False)
    panels[-1].set(xlabel=f"time ({unit})", xlim=(0, end / seconds or 1))
    return figure


def _envelope(series: Series) -> Series:
    """The lowest and highest of each column of the plot, so that no cycle's peak is thinned away."""
    if len(series.time) <= 2 * _COLUMNS:
        return series
    edges = np.linspace(0, len(series.time), _COLUMNS, endpoint=False).astype(int)
    ends = np.fmin.reduceat(series.values, edges), np.fmax.reduceat(series.values, edges)
    return Series(np.repeat(series.time[edges], 2), np.column_stack(ends).ravel())
