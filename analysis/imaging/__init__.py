"""Radiometry, pixels and the standard views of active thermography."""
