"""Event-driven simulation of greedy matching for device-to-device resource sharing."""
