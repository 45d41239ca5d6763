"""Runs a protocol's own classes through every order of events, on every small network."""
