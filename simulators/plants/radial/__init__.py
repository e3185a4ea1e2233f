"""A tube heated from inside by a resistor."""

from .plant import RadialPlant

__all__ = ["RadialPlant"]
