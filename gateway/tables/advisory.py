"""Keeps a band that is only advisory from refusing what `pass_symbols` lets through."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

from gateway.b3.band import Band
from gateway.config import Route


def as_enforced(band: Band, routes: Iterable[Route]) -> Band:
    """Routes share their bands, so one that does not pass the symbol then finds none."""
    patterns = (pattern for route in routes for pattern in route.pass_symbols)
    # The order process has no sets of characters in its patterns.
    if band.advisory and any(fnmatchcase(band.symbol, p.replace("[", "[[]")) for p in patterns):
        return replace(band, status="no_band", basis="none", low=None, high=None)
    return band
