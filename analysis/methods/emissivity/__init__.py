"""Thermal properties and emissivity of wood (Hrčka and Slováčková 2019)."""
