"""Sequences of thermal images, in the formats of cameras and of numerical software."""
