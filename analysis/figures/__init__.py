"""Plots that several methods share."""
