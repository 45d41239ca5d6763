"""Messages and the rules that one user follows. There is no clock, radio or global state here."""
