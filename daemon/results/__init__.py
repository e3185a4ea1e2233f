"""All that is made from a stored run, and the worker process that makes it."""
