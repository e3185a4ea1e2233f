"""Instruments simulated at the wire, on one physical plant. `__all__` is what a new one needs."""

from .plant import Drive, Plant
from .wire.responder import LineResponder

__all__ = ["Drive", "LineResponder", "Plant"]
