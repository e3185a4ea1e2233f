"""A simulator for each driver, in a module of the same name."""
