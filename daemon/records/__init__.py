"""What is on disk, and its formats."""
