"""What the daemon tells and is told: messages, the bus that carries them, and controls."""
