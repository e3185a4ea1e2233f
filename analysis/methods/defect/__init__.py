"""Hidden defects in a cooling brick (López Rodríguez and Nicolau, 2012)."""
