"""Which run comes next, and what its result means for the queue."""
