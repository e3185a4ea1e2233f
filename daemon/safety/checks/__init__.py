"""What each tick is checked for. A check returns the trip that it finds."""
