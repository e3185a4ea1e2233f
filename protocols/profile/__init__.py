"""The user's own steps, on any heat source or none."""
