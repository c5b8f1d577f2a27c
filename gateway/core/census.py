"""Figures over all of a follower's instruments, quick enough for every scrape and probe."""

from __future__ import annotations

import cython

from gateway.risk.instruments import SOURCES

if not cython.compiled:
    from gateway.risk.codes import Status
    from gateway.risk.instruments import Instruments
    from gateway.risk.names import text_of


def bands_by_source(instruments: Instruments, now_ns: int) -> dict[str, int]:
    """Symbols that need no band, and those that have expired, are not counted."""
    counts = [0] * len(SOURCES)
    for slot in range(instruments.count):
        instrument = instruments.all + slot
        if instruments.status(instrument, now_ns) in (Status.BANDED, Status.BANDLESS):
            counts[instruments.band(instrument, now_ns).source] += 1
    return {name: counts[source] for name, source in SOURCES.items()}


def live_limits(instruments: Instruments, now_ns: int) -> dict[str, tuple[int, int]]:
    """B3's limits, as the desk pushed them or else as the feed gave them, by symbol."""
    limits = {}
    for slot in range(instruments.count):
        instrument = instruments.all + slot
        band = instrument.feed_band
        if now_ns < instrument.pushed_band_until:
            band = instrument.pushed_band
        if band.source:
            limits[text_of(instrument.symbol.name)] = band.low, band.high
    return limits
