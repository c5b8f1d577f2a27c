"""What a trade date leaves to the next: positions, orders, messages, halts and doubts."""

import os
from collections import Counter
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from gateway.b3.contracts import expiry_of, leg_symbols
from gateway.core import positions_file
from gateway.core.carry import carry_held, carry_orders, end_orders
from gateway.core.commands import Carry, Doubt, Json, decode, encode
from gateway.core.openings import UNNAMED, Rows, doubt
from gateway.core.operator import Operator
from gateway.errors import InputError
from gateway.journal.codes import NO_SESSION, Event, Kind
from gateway.journal.files import read_trade_date
from gateway.journal.reader import Reader
from gateway.journal.writer import Journal
from gateway.risk.tables import PositionRow, closures_in

# B3 has reported a day's last fills and expiries by 18:30, this long before the trade date ends.
CLOSE_TO_MIDNIGHT_NS = 330 * 60 * 10**9


def carry(old: Operator, old_path: Path, trade_date: date, journal: Journal) -> None:
    if old.day.exposure.overflowed:
        raise InputError("the last day had more orders than engine.max_live_orders: raise it")

    def add(kind: Kind, session: int, data: bytes) -> None:
        if not journal.add(kind, session, data):
            raise OSError(journal.error, os.strerror(journal.error))

    nets = ((r["route"], r["account"], r["symbol"], r["net"]) for r in old.day.exposure.view({}))
    orders = old.day.book.view({}, old.day.book.used)
    unheard = _unheard_at_the_close(old, old_path) if orders else set()
    unsure = (_unreported(old, orders, unheard) if old.tables else []) + _misreported(old)
    positions, doubts = positions_file.close(old.openings, _named(old, nets), unsure)

    expiries = old.openings.expiries | {
        symbol: row["expiry"] for symbol, row in old.instruments.items() if "expiry" in row
    }
    symbols = {row["symbol"] for rows in (positions, doubts, orders) for row in rows}
    expired = {symbol for symbol in symbols if _has_expired(symbol, expiries, trade_date)}
    positions = [row for row in positions if row["symbol"] not in expired]
    today = int(f"{trade_date:%Y%m%d}")

    for route in old.core.routes:
        add(Kind.ROUTE, 2 * route.id, route.name.encode())
        outbox = carry_held(route, journal)
        if route.id in unheard:  # Otherwise the clock may be wrong, and the orders still live.
            end_orders(route, outbox, expired, today)
    for attempt in old.sessions.carried():
        add(Kind.COMMAND, NO_SESSION, encode(attempt))
    credits = [old.credit_of(halt) for halt in old.halts]
    dated = sorted({row["symbol"] for row in positions} & expiries.keys())
    command = Carry(
        positions=positions,
        expiries={symbol: expiries[symbol] for symbol in dated},
        positions_file=old.openings.file,
        halts=old.halts,
        closed=read_trade_date(old_path).isoformat(),
        membership=old.membership if old.membership.id else None,
        credits=credits if any(credits) else None,
        doubts=[each for each in doubts if each["symbol"] not in expired] or None,
    )
    add(Kind.COMMAND, NO_SESSION, encode(command))
    carry_orders(old.day, expired, today, journal)


def _has_expired(symbol: str, expiries: dict[str, str], trade_date: date) -> bool:
    known = expiries.get(symbol)
    expiry = date.fromisoformat(known) if known else expiry_of(symbol, trade_date)
    return expiry is not None and expiry < trade_date


def _unheard_at_the_close(old: Operator, path: Path) -> set[int]:
    """The routes whose exchange session was not logged on at the close or after it.

    A pinned date has no close, so there no route is known to have heard it.
    """
    ends_ns, heard_ns, is_up = old.tables.get("valid_until_ns"), {}, set[str]()
    for unit in Reader(path).units([Kind.EVENT, Kind.COMMAND]) if ends_ns else ():
        for entry in unit.entries:
            if entry.kind == Kind.COMMAND and getattr(decode(entry.data), "by", "") == "start":
                is_up.clear()  # A crash leaves no event.
            elif entry.kind == Kind.EVENT and entry.peer == "exchange":
                if entry.flags == Event.LOGGED_ON:
                    is_up.add(entry.route)
                if entry.route in is_up:
                    heard_ns[entry.route] = unit.time_ns
                if entry.flags == Event.DISCONNECTED:
                    is_up.discard(entry.route)
    heard_ns |= dict.fromkeys(is_up, old.day.journal.now_ns)
    close_ns = ends_ns - CLOSE_TO_MIDNIGHT_NS if ends_ns else 1
    return {route.id for route in old.core.routes if heard_ns.get(route.name, 0) < close_ns}


def _unreported(old: Operator, orders: list[Json], unheard: set[int]) -> list[Doubt]:
    """B3 reports how each day order ended. What it said while nobody listened is gone."""
    day, closures = date.fromisoformat(old.tables["trade_date"]), closures_in(old.tables)
    open_quantity: Counter[tuple[int, str, str]] = Counter()
    for order in orders:
        missed_the_close = order["route"] in unheard and old.tables["valid_until_ns"]
        if missed_the_close or not order["good_till"]:
            legs = leg_symbols(order["symbol"], day, closures)
            for symbol in legs or [order["symbol"]]:
                open_quantity[order["route"], order["account"], symbol] += order["open"]
    rows = _named(old, ((*place, quantity) for place, quantity in open_quantity.items()))
    return [doubt(row, "unreported", row["quantity"], 0) for row in rows]


def _misreported(old: Operator) -> list[Doubt]:
    """What reports left in doubt, and nobody has set since. With no symbol, that is everything."""
    rows = old.day.tracker.doubts.view()
    counts = ((row["route"], row["account"], row["symbol"], row["reports"]) for row in rows)
    doubts = [doubt(row, "misreported", row["quantity"], 0) for row in _named(old, counts)]
    if unnamed := old.day.tracker.doubts.unnamed:
        anywhere: PositionRow = {"route": "", "account": "", "symbol": "", "quantity": 0}
        doubts.append(doubt(anywhere, UNNAMED, unnamed, 0))
    return doubts


def _named(old: Operator, rows: Iterable[tuple[int, str, str, int]]) -> Rows:
    routes = old.core.routes
    return [
        {"route": routes[route].name, "account": account, "symbol": symbol, "quantity": quantity}
        for route, account, symbol, quantity in rows
    ]
