"""The load generator behind `gateway load`."""
