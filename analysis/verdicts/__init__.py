"""Uncertainty budgets, acceptance limits, early stopping and repeatability."""
