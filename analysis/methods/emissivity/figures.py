"""The rear face's temperature and radiance, as computed and as the pyrometer saw them."""

from typing import TYPE_CHECKING, Any

from ...figures.plots import new_figure, tidy
from ...imaging.radiometry import band_radiance
from ...inputs.units import ZERO_CELSIUS
from .heated_block import HeatedBlock
from .inversion import Details

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DOTS: dict[str, Any] = {"marker": ".", "markersize": 3, "linestyle": "", "alpha": 0.5}


def draw(details: Details) -> "dict[str, Figure]":
    figure = new_figure(10, 1 + 3 * len(details.runs))
    rows = figure.subplots(len(details.runs), 2, squeeze=False)
    for run, (left, right) in zip(details.runs, rows, strict=True):
        _temperatures(left, run, details.fit.named())
        _radiances(right, run, details.fit.named())
        for axes in (left, right):
            axes.legend(frameon=False, markerscale=3)
            tidy(axes)
    return {"emissivity": figure}


def _temperatures(axes: "Axes", run: HeatedBlock, values: dict[str, float]) -> None:
    readings = {f"pyrometer, set to {run.setting:g}": run.shown, "contact thermocouple": run.contact}
    for label, series in readings.items():
        if series is not None:
            axes.plot(series.time, series.values - ZERO_CELSIUS, label=label, **_DOTS)
    axes.plot(run.shown.time, run.rear_face(values) - ZERO_CELSIUS, "k", linewidth=1, label="computed")
    title = f"Rear face, {run.direction}" if run.direction else "Rear face"
    axes.set(title=title, xlabel="time since switch-on (s)", ylabel="temperature (°C)")


def _radiances(axes: "Axes", run: HeatedBlock, values: dict[str, float]) -> None:
    resting, emissivity = band_radiance(run.ambient, run.known.band), values[run.named("emissivity")]
    shown = run.shown.values - run.pyrometer_error(values)
    black, seen = (
        band_radiance(kelvin, run.known.band) - resting for kelvin in (run.rear_face(values), shown)
    )
    axes.plot(black, run.setting * seen, label="pyrometer", **_DOTS)
    axes.plot(black, emissivity * black, "k", linewidth=1, label=f"emissivity {emissivity:.3f}")
    axes.set(
        title="Radiated flux above the ambient's", xlabel="of a black body (W/m²)", ylabel="measured (W/m²)"
    )
