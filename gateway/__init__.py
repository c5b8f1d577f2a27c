"""A pre-trade risk gateway for B3."""
