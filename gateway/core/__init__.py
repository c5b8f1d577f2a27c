"""The order process."""
