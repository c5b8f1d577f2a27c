"""FIX 4.4 framing, fields and sessions. Knows nothing of B3 or of risk."""
