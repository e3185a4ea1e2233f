"""The clock, the transports, the roles and a module per instrument."""
