"""How each kind of instrument behaves, whatever protocol it speaks."""
