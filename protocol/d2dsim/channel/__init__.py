"""What happens to a message: abstract links, propagation, medium access and SINR."""
