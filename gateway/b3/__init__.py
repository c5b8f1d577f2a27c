"""B3's calendar, contracts, limit rules and files."""
