"""Matplotlib figures drawn from plain tables. Nothing here knows the simulator."""
