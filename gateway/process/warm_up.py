"""Rehearses on a scratch core, so that the day's first order does not page the code in."""

import os
import time
from datetime import UTC, date, datetime
from pathlib import Path

from gateway.core.commands import Load
from gateway.core.counters import Counters
from gateway.core.restore import Capacities, blank
from gateway.fix.session import Session
from gateway.journal import files
from gateway.journal.codes import MIB
from gateway.risk.tables import MICROS, InstrumentRow, LimitRow, RouteRow, Tables

ROUNDS = 100
ROUTE = RouteRow(
    name="warm-up",
    accounts=["1"],
    pass_symbols=[],
    allow_messages=[],
    reject_codes="fix",
    cancel_on_disconnect=False,
)
INSTRUMENT = InstrumentRow(
    symbol="X", status="banded", basis="computed", low=0, high=2 * MICROS, settlement=MICROS
)
TABLES = Tables(
    trade_date=date.min.isoformat(),
    valid_until_ns=0,
    instruments=[INSTRUMENT],
    routes=[ROUTE],
    limits=[LimitRow(name="all", max_long=9, collar_points=MICROS, prevent_self_trade=True)],
    positions=[],
    positions_dated=False,
    market_data="none",
    calls_warn_only=False,
)


def warm_up() -> Counters:
    """Touches no socket and no disk. Returns the rehearsal's own counters."""
    counters = Counters()
    with os.fdopen(os.memfd_create("warm-up")) as scratch:
        path = Path(f"/proc/self/fd/{scratch.fileno()}")
        files.create(path, date.min)
        operator = blank(path, counters, Capacities(16, 16, 64 * MIB))
    operator.day.set_time(time.time_ns())
    operator.execute(Load(tables=dict(TABLES)))
    for route in operator.core.routes:
        route.exchange.configure("NONE", "NONE", heartbeat_seconds=30)
        for session in (route.exchange, route.client):
            session.connect()
            _send(session, "A", "98=0|108=30|")
        for number in range(ROUNDS):
            order = f"11={number}|1=1|453=1|448=A|447=D|452=7|55=X|54=1|38=1|40=2|60=0|"
            _send(route.client, "D", f"{order}44=9|")
            _send(route.client, "D", f"{order}44=1|")
            _send(route.exchange, "8", f"{order}37={number}|17={number}|150=4|39=4|151=0|14=0|")
    operator.core.tick()
    operator.day.journal.close()
    return counters


def _send(session: Session, type: str, body: str) -> None:
    now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.000")
    body = f"35={type}|34={session.next_in}|49=NONE|56=NONE|52={now}|{body}"
    data = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
    session.feed(data + b"10=%03d\x01" % (sum(data) % 256))
