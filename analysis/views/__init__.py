"""The standard views of active thermography, for any sequence of frames."""

from .compute import Views, compute_views
from .figure import draw_views

__all__ = ["Views", "compute_views", "draw_views"]
