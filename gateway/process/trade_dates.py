"""Opens a trade date: from its own journal if it has one, else from what the last one left."""

import gc
import os
from datetime import date
from pathlib import Path

from gateway.core.carry import carry_held, carry_orders
from gateway.core.commands import Carry, Query, encode
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.core.restore import Capacities, recover
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import FILE_HEADER_SIZE, NO_SESSION, Kind
from gateway.journal.writer import Journal


def open_day(
    state_dir: Path, trade_date: date, now_ns: int, counters: Counters, capacities: Capacities
) -> Operator:
    """Ready for the day's `load`. Close it with `operator.day.journal.close()`."""
    path = files.journal_path(state_dir, trade_date)
    earlier = files.journals(state_dir)
    if earlier and earlier[-1] > path:
        raise InputError(
            f"{earlier[-1]} is later than the trade date {trade_date}: correct the date or the "
            "clock, or use another state_dir"
        )
    try:
        if not path.exists():
            _begin(path, trade_date, earlier[-1] if earlier else None, now_ns, capacities)
        operator = recover(path, counters, capacities)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: the journal cannot be opened") from None
    operator.day.set_time(now_ns)
    operator.core.market.lose()
    for route in operator.core.routes:
        route.lose_client()
    return operator


def _begin(
    path: Path, trade_date: date, last: Path | None, now_ns: int, capacities: Capacities
) -> None:
    """Writes the new journal under another name, so that it appears whole or not at all."""
    draft = path.with_suffix(".new")
    files.create(draft, trade_date)
    journal = Journal(draft, FILE_HEADER_SIZE, capacities.journal_bytes)
    journal.now_ns = now_ns
    try:
        if last:
            old = recover(last, Counters(), capacities._replace(journal_bytes=0))
            _carry(old, trade_date, journal)
            old.day.journal.close()
            del old
            gc.collect()  # Two days' tables need not be in memory at once.
    finally:
        journal.close()
    draft.rename(path)
    directory = os.open(path.parent, os.O_RDONLY)
    os.fsync(directory)
    os.close(directory)


def _carry(old: Operator, trade_date: date, journal: Journal) -> None:
    if old.day.exposure.overflowed:
        raise InputError("the last day had more orders than engine.max_live_orders: raise it")

    def add(kind: Kind, session: int, data: bytes) -> None:
        if not journal.add(kind, session, data):
            raise OSError(journal.error, os.strerror(journal.error))

    expiries = old.openings.expiries | {
        symbol: row["expiry"] for symbol, row in old.instruments.items() if "expiry" in row
    }
    expired = {symbol for symbol, expiry in expiries.items() if expiry < trade_date.isoformat()}
    for route in old.core.routes:
        add(Kind.ROUTE, 2 * route.id, route.name.encode())
        carry_held(route, journal, 2 * route.id)
    positions = [
        {key: row[key] for key in ("route", "account", "symbol")} | {"quantity": row["net"]}
        for row in old.execute(Query(op="positions"))["positions"]
        if row["net"] and row["symbol"] not in expired
    ]
    held = {row["symbol"] for row in positions}
    command = Carry(
        positions=positions,
        expiries={symbol: expiries[symbol] for symbol in held & expiries.keys()},
        positions_file=old.tables.get("positions", old.openings.carried_file),
        halts=old.halts,
    )
    add(Kind.COMMAND, NO_SESSION, encode(command))
    carry_orders(old.day, expired, int(f"{trade_date:%Y%m%d}"), journal)
