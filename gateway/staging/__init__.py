"""A simulated B3, a load generator and the demo."""
