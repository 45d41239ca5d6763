"""What happens to a frame or a packet: medium access, the air, and propagation."""
