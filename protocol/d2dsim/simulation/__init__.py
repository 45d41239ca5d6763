"""The round: one SimPy process for each user, on one clock. Start reading at `round`."""
