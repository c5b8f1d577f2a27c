"""A simulated B3, a gateway and a desk, run together for a user to watch."""
