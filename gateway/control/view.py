"""What the console shows."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any

from gateway.b3.contracts import parse_contract
from gateway.control.log import JournalLog
from gateway.control.snapshot import Snapshot
from gateway.core.codes import LATENCY_EDGES_NS
from gateway.risk.tables import MICROS

FRESH_SECONDS = 0.5
MOST_LIMITS = 50


class ConsoleView:
    """Viewers share one, so that however many there are, the book is seldom walked."""

    def __init__(self, log: JournalLog, take: Callable[[], Awaitable[Snapshot]]) -> None:
        self._log, self._take = log, take
        self._view: dict[str, Any] = {}
        self._expires = 0.0
        self._lock = asyncio.Lock()

    async def get(self) -> dict[str, Any]:
        async with self._lock:
            if time.monotonic() >= self._expires:
                self._view = self._build(await self._take())
                self._expires = time.monotonic() + FRESH_SECONDS
        return self._view

    def _build(self, snapshot: Snapshot) -> dict[str, Any]:
        bands, halts = [], []
        if book := snapshot.book:
            bands = list(book.day.instruments.view("DI1", snapshot.now_ns))
            halts = book.status()["halts"]
        uses = sorted(snapshot.limit_uses(), key=lambda use: -use.ratio)[:MOST_LIMITS]
        histograms = [
            route[f"{verdict}_latency"]
            for route in snapshot.routes.values()
            for verdict in ("accepted", "rejected")
        ]
        return snapshot.summary() | {
            "halts": halts,
            "curve": _curve(snapshot, bands),
            "limits": [{"limit": u.limit, "measure": u.measure, "ratio": u.ratio} for u in uses],
            "latency": {
                "bounds": [edge / 1e9 for edge in LATENCY_EDGES_NS],
                "counts": list(map(sum, zip(*histograms, strict=True))),
            },
            "refusals": self._log.refusals(),
        }


def _curve(snapshot: Snapshot, bands: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Nearest maturity first. These figures are only drawn, so they may be floats."""
    points = {}
    for band in bands:
        if contract := parse_contract(band["symbol"]):
            known = snapshot.loader.day.bands.get(band["symbol"])
            reference = known.reference if known else None
            rates = {key: band[key] and band[key] / MICROS for key in ("low", "high", "last")}
            rates["reference"] = None if reference is None else float(reference)
            points[contract] = band | rates
    return [points[contract] for contract in sorted(points)]
