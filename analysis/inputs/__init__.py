"""Units, settings, measurements, and the error that bad input raises."""
