"""What each method does in each phase of a run, in terms of roles."""
