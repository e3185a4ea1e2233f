"""Least squares and its checks."""
