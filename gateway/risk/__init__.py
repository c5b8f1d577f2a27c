"""Instruments, live orders, limits and the checks on them. Knows nothing of FIX."""
