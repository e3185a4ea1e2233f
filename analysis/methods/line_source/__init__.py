"""Conductivity from a heated needle, wire or borehole (after ASTM D5334 and D5930)."""
