"""The plant behind a PID loop, as a first-order lag with dead time, and the gains that suit it."""
