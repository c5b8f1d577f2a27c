"""What the console shows."""

import asyncio
import heapq
import time
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import asdict
from operator import attrgetter

import orjson

from gateway.b3.contracts import parse_contract
from gateway.control import holdings
from gateway.control.allowances import KEYS, Use, uses, watched_uses
from gateway.control.following import Following
from gateway.control.log import JournalLog
from gateway.control.questions import named
from gateway.control.sessions import FEED
from gateway.control.snapshot import Snapshot
from gateway.control.temporary import described
from gateway.core import census
from gateway.core.codes import DECISION_EDGES_NS, LATENCY_EDGES_NS
from gateway.core.commands import Json
from gateway.core.operator import Operator
from gateway.core.sessions import Key
from gateway.errors import InputError
from gateway.risk.tables import MICROS
from gateway.tables.coverage import same_account
from gateway.tables.units import with_decimals
from gateway.watch.profit import by_place

PATIENCE_SECONDS = 0.5
REST = 4  # Times as long as a reading of the book took: viewers get a fifth of the time.
MOST_BOOKS = 16
MOST_ROWS = 50
MOST_ACCOUNTS = 500
MOST_CURES = 3


class ConsoleView:
    """Viewers share it, so that however many there are, the book is seldom walked."""

    def __init__(self, log: JournalLog, take: Callable[[], Awaitable[Snapshot]]) -> None:
        self._log, self._take = log, take
        self._books: dict[str, Json | None] = {}  # By account, oldest first.
        self._readings: dict[str, asyncio.Task[None]] = {}
        self._turn = asyncio.Lock()
        self._rested_at = 0.0

    async def get(self, account: str) -> bytes:
        """Problems and halts are always fresh. A large book may be older, and says how old."""
        if account not in self._readings and len(self._readings) < MOST_BOOKS:
            self._readings[account] = asyncio.create_task(self._renew(account))
        if reading := self._readings.get(account):
            for done in (await asyncio.wait([reading], timeout=PATIENCE_SECONDS))[0]:
                done.result()
        view = self._status(await self._take(), account)
        return orjson.dumps(view | {"book": self._books.get(account)})

    async def _renew(self, account: str) -> None:
        book, scope = None, {"account": account} if account else {}
        try:
            async with self._turn:
                await asyncio.sleep(max(self._rested_at - time.monotonic(), 0))
                snapshot, began = await self._take(), time.monotonic()
                if snapshot.book and not snapshot.is_behind:
                    book = await _read(snapshot, snapshot.book, scope)
                self._rested_at = time.monotonic() + REST * (time.monotonic() - began)
        finally:
            del self._readings[account]
            others = [each for each in self._books.items() if each[0] != account]
            self._books = dict([*others, (account, book)][-MOST_BOOKS:])

    def _status(self, snapshot: Snapshot, account: str) -> Json:
        status = snapshot.book.status() if snapshot.book else {}
        blockers = snapshot.blockers()
        refusals = self._log.refusals()
        return snapshot.summary() | {
            "time": snapshot.now_ns // 10**6,
            "problem_details": [
                problem._asdict() | {"blocks": problem.what in blockers}
                for problem in snapshot.problems
            ],
            "halts": status.get("halts", []),
            "overrides": with_decimals(status.get("overrides", [])),
            "temporary_limits": described(snapshot.book.tables if snapshot.book else {}),
            "breaks": _breaks(snapshot),
            "sessions": _sessions(snapshot),
            "latency": _latency(snapshot),
            "refusals": [r for r in refusals if not account or same_account(r["account"], account)],
        }


async def live_orders(following: Following, book: Operator, scope: Json) -> Json:
    counts, rows = await following.gather(
        book.day.exposure.count_orders(scope), book.day.book.view(scope, MOST_ROWS)
    )
    return {"total": sum(counts), "rows": with_decimals(named(book, rows))}


async def _read(snapshot: Snapshot, book: Operator, scope: Json) -> Json:
    following, exposure, limits = snapshot.following, book.day.exposure, book.limits()
    curve = _curve(snapshot, book.day.instruments.view("DI1", snapshot.now_ns))
    watcher = following.watcher
    watched = list(watched_uses(watcher, scope, snapshot.now_ns))
    held, allowances, lines = await following.gather(
        exposure.view(scope),
        exposure.allowances(scope),
        watcher.profits.valued(scope) if watcher else (),
    )
    dv01s = census.dv01s(exposure)
    unvalued = [holder for holder, profit in lines if profit is None]
    cures = {watcher.profits.lines[holder].cure for holder in unvalued} if watcher else set()
    orders = await live_orders(following, book, scope)

    def summed() -> Json:
        rows = named(book, held)
        profits = by_place(lines) if watcher else dict.fromkeys(map(holdings.place_of, rows))
        accounts = {row["account"] for row in rows} | {account for _, account, _ in profits}
        return holdings.ladders(rows, dv01s) | {
            "accounts": sorted(accounts - {""})[:MOST_ACCOUNTS],
            "positions": holdings.positions(rows, dv01s, profits),
            "profit": holdings.profit(profits) if watcher else None,
            "cures": sorted(cures)[:MOST_CURES],
            "limits": _fullest([*uses(limits, allowances, unused=not scope), *watched]),
        }

    read = {"time": snapshot.now_ns // 10**6, "orders": orders, "curve": curve}
    return read | await asyncio.to_thread(summed)


def _fullest(found: list[Use]) -> Json:
    fullest = heapq.nlargest(MOST_ROWS, found, key=attrgetter("ratio"))
    rows = [use.row() | {"key": KEYS[use.measure]} for use in fullest]
    return {"total": len(found), "rows": rows}


def _breaks(snapshot: Snapshot) -> Json:
    if not snapshot.drop_copy:
        return {"total": 0, "rows": []}
    findings = snapshot.drop_copy.findings
    rows = [asdict(each) for each in findings.listed[:MOST_ROWS]]
    for row in rows:
        row["since"] = row.pop("since_ns") // 10**6
    return {"total": findings.counts.total(), "rows": rows}


def _sessions(snapshot: Snapshot) -> list[Json]:
    keys = [Key(name, peer) for name in snapshot.routes for peer in ("client", "exchange")]
    keys += [FEED] if snapshot.config.market_data else []
    rows = list(map(snapshot.sessions.describe, keys))
    if snapshot.drop_copy:
        try:
            rows.append(snapshot.drop_copy.describe("exchange"))
        except InputError:  # It is not running, and so has no numbers.
            rows.append({"route": "drop_copy", "peer": "exchange", "state": "disconnected"})
    return rows


def _latency(snapshot: Snapshot) -> Json:
    histograms = [
        route[f"{verdict}_latency"]
        for route in snapshot.routes.values()
        for verdict in ("accepted", "rejected")
    ]
    counts = [sum(each[n] for each in histograms) for n in range(len(LATENCY_EDGES_NS) + 1)]
    return {
        "own": {"bounds": _seconds(DECISION_EDGES_NS), "counts": snapshot.totals["decisions"]},
        "whole": {"bounds": _seconds(LATENCY_EDGES_NS), "counts": counts},
    }


def _seconds(edges_ns: Iterable[int]) -> list[float]:
    return [edge / 1e9 for edge in edges_ns]


def _curve(snapshot: Snapshot, bands: Iterable[Json]) -> list[Json]:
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
