"""Reads every instrument on one schedule of absolute deadlines."""
