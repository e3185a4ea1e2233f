"""The specimen and heater of each method."""
