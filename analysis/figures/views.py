"""The standard views on one sheet."""

import numpy as np
from matplotlib.figure import Figure

from ..imaging.lock_in import LockIn
from ..imaging.views import Views
from ..inputs.measurements import Array
from .panels import colour_bar, image_panels

_CLIPPED = 0.2  # percent at each end of a colour scale, so that a few wild pixels do not set it


def draw_views(views: Views, unit: str = "K") -> Figure:
    return _sheet((2, 4), 2.8, _panels(views, unit))


def draw_lock_in(images: LockIn, unit: str) -> Figure:
    where = f"at {images.frequency:.3g} Hz, over {images.periods} periods"
    panels = [
        (f"Amplitude {where}", unit, images.amplitude),
        (f"Phase {where}", "°", np.degrees(images.phase)),
    ]
    return _sheet((1, 2), 3.6, panels)


def _sheet(grid: tuple[int, int], side: float, images: list[tuple[str, str, Array]]) -> Figure:
    rows, columns = images[0][2].shape
    figure, panels = image_panels(grid, rows / columns, side, margins=(0.1, 0.15))
    for axes, (title, unit, image) in zip(panels, images, strict=True):
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=10, y=1)
        if np.isnan(image).all():
            axes.text(
                0.5, 0.5, "needs the ambient,\nsince the recording starts hot", ha="center", va="center"
            )
            continue
        low, high = _colour_range(image)
        shown = axes.imshow(image, cmap="inferno", vmin=low, vmax=high, interpolation="nearest")
        colour_bar(axes, shown, unit)
    return figure


def _colour_range(image: Array) -> tuple[float, float]:
    """The image's own range, but never far beyond that of its middle: cooled edges would swamp any defect."""
    rows, columns = (size // 5 for size in image.shape)
    middle = image[rows : -rows or None, columns : -columns or None]
    low, high = np.percentile(image, [_CLIPPED, 100 - _CLIPPED])
    inner_low, inner_high = np.percentile(middle, [_CLIPPED, 100 - _CLIPPED])
    margin = (inner_high - inner_low) / 2 or np.inf
    return max(low, inner_low - margin), min(high, inner_high + margin)


def _panels(views: Views, unit: str) -> list[tuple[str, str, Array]]:
    slope, curvature = views.derivatives
    when = "" if views.baseline == "none" else f" at {views.derivative_time:.4g} s"
    phases = zip(views.frequencies, views.phase, strict=True)
    components = enumerate(zip(views.shares, views.components, strict=True), start=1)
    return [
        (f"Thermal contrast at {views.contrast_time:.4g} s", unit, views.contrast),
        *(
            (f"Principal component {order} ({100 * share:.1f} %)", unit, image)
            for order, (share, image) in components
        ),
        (f"TSR, first derivative{when}", "", slope),
        (f"TSR, second derivative{when}", "", curvature),
        *((f"Pulsed phase at {frequency:.3g} Hz", "rad", image) for frequency, image in phases),
    ]
