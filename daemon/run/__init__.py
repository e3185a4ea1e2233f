"""One run: its state machine, its estimates and its requests to the worker."""
