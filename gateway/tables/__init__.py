"""Turns the configuration, B3's files and positions into what orders are decided from."""
