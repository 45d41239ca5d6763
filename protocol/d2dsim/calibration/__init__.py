"""Fit the radio to measured links: `d2dsim calibrate`."""
