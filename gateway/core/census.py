"""Figures over all of a follower's instruments, quick enough for every scrape and probe."""

from __future__ import annotations

from typing import Any

import cython

from gateway.risk.instruments import PHASES, SOURCES, SURPLUSES

if not cython.compiled:
    from gateway.risk.codes import Status
    from gateway.risk.exposure import Exposure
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


def pushes(instruments: Instruments, now_ns: int) -> list[dict[str, Any]]:
    """The pushed facts in force. `seconds_left` is that of the one which lasts longest."""
    phases = {int(value): name for name, value in PHASES.items()}
    surpluses = {int(value): name for name, value in SURPLUSES.items()}
    rows = []
    for slot in range(instruments.count):
        instrument = instruments.all + slot
        pushed, until = instrument.pushed, instrument.pushed_until
        last_ns = max(until.last, until.phase, until.theoretical, until.surplus)
        last_ns = max(last_ns, instrument.pushed_band_until)
        if now_ns < last_ns:
            facts = (
                ("last", pushed.last, until.last),
                ("phase", phases.get(pushed.phase), until.phase),
                ("theoretical", pushed.theoretical, until.theoretical),
                ("surplus", surpluses.get(pushed.surplus), until.surplus),
                ("low", instrument.pushed_band.low, instrument.pushed_band_until),
                ("high", instrument.pushed_band.high, instrument.pushed_band_until),
            )
            row: dict[str, Any] = {"symbol": text_of(instrument.symbol.name)}
            row |= {name: value for name, value, until_ns in facts if now_ns < until_ns}
            rows.append(row | {"seconds_left": (last_ns - now_ns) // 1_000_000_000})
    return rows


def dv01s(exposure: Exposure) -> dict[str, tuple[int, int]]:
    """The curve's number and one contract's DV01, of each rate symbol that has been used today.

    The DV01 is zero where it is not known, as an option's never is.
    """
    found = {}
    for slot in range(exposure.instruments.count):
        if exposure.holdings.by_instrument[slot]:
            instrument = exposure.instruments.all + slot
            weights = exposure.ledger.weights(instrument)
            if weights.curve and not weights.expired:
                dv01 = 0 if weights.is_option or weights.leg_count else weights.values.dv01
                found[text_of(instrument.symbol.name)] = weights.curve, dv01
    return found


def quoted(exposure: Exposure) -> set[str]:
    """Of the symbols that have been used today, those whose trades the feed is reporting."""
    found = set()
    for slot in range(exposure.instruments.count):
        instrument = exposure.instruments.all + slot
        if exposure.holdings.by_instrument[slot] and exposure.instruments.is_live(instrument):
            found.add(text_of(instrument.symbol.name))
    return found
