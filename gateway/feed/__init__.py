"""The market data session: bytes in, market facts out."""
