"""The standard views on one sheet."""

import numpy as np
from matplotlib.figure import Figure

from ..imaging.views import Views
from ..inputs.measurements import Array
from .panels import colour_bar, image_panels

_CLIPPED = 0.2  # percent at each end of a colour scale, so that a few wild pixels do not set it


def draw_views(views: Views) -> Figure:
    rows, columns = views.contrast.shape
    figure, panels = image_panels((2, 4), rows / columns, side=2.8, margins=(0.1, 0.15))
    for axes, (title, unit, image) in zip(panels, _panels(views), strict=True):
        low, high = _colour_range(image)
        shown = axes.imshow(image, cmap="inferno", vmin=low, vmax=high, interpolation="nearest")
        colour_bar(axes, shown, unit)
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=10, y=1)
    return figure


def _colour_range(image: Array) -> tuple[float, float]:
    """The image's own range, but never far beyond that of its middle: cooled edges would swamp any defect."""
    rows, columns = (size // 5 for size in image.shape)
    middle = image[rows : -rows or None, columns : -columns or None]
    low, high = np.percentile(image, [_CLIPPED, 100 - _CLIPPED])
    inner_low, inner_high = np.percentile(middle, [_CLIPPED, 100 - _CLIPPED])
    margin = (inner_high - inner_low) / 2 or np.inf
    return max(low, inner_low - margin), min(high, inner_high + margin)


def _panels(views: Views) -> list[tuple[str, str, Array]]:
    slope, curvature = views.derivatives
    phases = zip(views.frequencies, views.phase, strict=True)
    components = enumerate(zip(views.shares, views.components, strict=True), start=1)
    return [
        (f"Thermal contrast at {views.contrast_time:.4g} s", "K", views.contrast),
        *(
            (f"Principal component {order} ({100 * share:.1f} %)", "K", image)
            for order, (share, image) in components
        ),
        (f"TSR, first derivative at {views.derivative_time:.4g} s", "", slope),
        (f"TSR, second derivative at {views.derivative_time:.4g} s", "", curvature),
        *((f"Pulsed phase at {frequency:.3g} Hz", "rad", image) for frequency, image in phases),
    ]
