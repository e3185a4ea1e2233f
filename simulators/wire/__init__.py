"""Transports, and the protocols that several instruments share."""
