"""A stored run in the formats of other software. Frames are written one at a time."""
