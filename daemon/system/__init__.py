"""The operating system: child processes, signals, systemd, the event loop and the exit status."""
