"""The user's own steps: nothing is fitted, and each channel is summed up."""
