"""The split of a foil heater's flux between two thin plates (Naveira-Cotta et al.)."""
