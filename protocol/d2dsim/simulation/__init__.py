"""One SimPy process for each user: the handshake, then sharing, and the Result."""
