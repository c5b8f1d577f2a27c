"""Where each symbol's band comes from, by the journal, so that a scrape asks nothing."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from gateway.b3.band import Band
from gateway.core.commands import Command, Load, Override, Push
from gateway.tables.units import micros

SOURCES = ("override", "market_data", "published", "computed", "none")
Edges = tuple[int, int]


class BandsInForce:
    def __init__(self) -> None:
        self.loaded_ns = 0  # When the files last changed a band.
        self._from_files: dict[str, str] = {}  # Not the expired symbols, nor those with no limit.
        self._from_feed: dict[str, Edges] = {}
        self._pushed: dict[str, tuple[Edges, int]] = {}  # With the end of their lifetime.
        self._overridden: set[str] = set()

    def apply(self, command: Command, time_ns: int) -> None:
        match command:
            case Load(tables={"instruments": rows}):
                for symbol in [*(command.unlisted or ()), *(row["symbol"] for row in rows)]:
                    self._from_files.pop(symbol, None)
                    self.loaded_ns = time_ns
                for row in rows:
                    if row["status"] in ("banded", "no_band"):
                        self._from_files[row["symbol"]] = row["basis"] if "low" in row else "none"
            case Override(low=None):
                self._overridden.discard(command.symbol)
            case Override():
                self._overridden.add(command.symbol)
            case Push(low=int(low), high=int(high)):
                self._pushed[command.symbol] = (low, high), time_ns + command.lifetime_ns

    def apply_listing(self, listed: Mapping[str, Any]) -> None:
        symbol = listed["symbol"].decode("latin-1")
        self._from_feed.pop(symbol, None)
        if listed["low"] <= listed["high"]:
            self._from_feed[symbol] = listed["low"], listed["high"]

    def by_source(self, now_ns: int) -> dict[str, int]:
        sources = self._from_files | dict.fromkeys(self._live(now_ns), "market_data")
        counts = Counter((sources | dict.fromkeys(self._overridden, "override")).values())
        return {source: counts[source] for source in SOURCES}

    def compare(self, bands: Mapping[str, Band], now_ns: int) -> dict[str, bool]:
        """For each symbol with both exact computed limits and published ones: do they differ?"""
        live = self._live(now_ns)
        differences = {}
        for symbol, band in bands.items():
            if band.computed is None or band.approximate:
                continue
            if symbol in live:
                differences[symbol] = live[symbol] != tuple(map(micros, band.computed))
            elif band.basis == "published":
                differences[symbol] = band.differs
        return differences

    def _live(self, now_ns: int) -> dict[str, Edges]:
        pushed = {symbol: edges for symbol, (edges, end) in self._pushed.items() if now_ns < end}
        return self._from_feed | pushed
