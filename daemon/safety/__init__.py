"""The safety layer: all heat passes through it."""
