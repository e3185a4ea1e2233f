"""Waking someone: alerts, and the heartbeat by which a dead PC is missed."""
