"""Instruments simulated at the wire, all attached to one physical plant."""
