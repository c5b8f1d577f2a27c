"""DDIG26 last trades on Friday 30 January 2026, and FRCs sell DDIH26 from the session before.

That is the 29th, or the 28th if the desk's rules say that the 29th has no session.
"""

from datetime import date

import pytest

from gateway.core.sessions import schedule_of
from tests.risk.test_legs import CURVES, rate
from tests.support.rig import micros, route, tables

CLOSED = ["2026-01-29"]


@pytest.fixture
def open_on_the_28th(open_desk):
    instruments = [*CURVES, rate("DDIH26", dv01=2, unit_price=99_000)]
    routes = [route(pass_symbols=["*"])]
    return lambda **more: open_desk(
        trade_date="2026-01-28", instruments=instruments, routes=routes, **more
    )


def sold(desk):
    rows = desk.rig.command("positions")["positions"]
    return {row["symbol"]: row["open_sell"] for row in rows if row["open_sell"]}


@pytest.mark.parametrize(
    ("more", "base"), [({}, "DDIG26"), ({"closures": CLOSED}, "DDIH26")], ids=["open", "closed"]
)
def test_an_frc_is_counted_and_watched_on_the_base_of_the_desks_calendar(
    open_on_the_28th, more, base
):
    desk = open_on_the_28th(**more)
    desk.limit(symbol=base, max_fills_per_minute=1)
    order = desk.buy(100, "5", "FRCF28")
    assert sold(desk) == {base: 90}
    desk.fill(order, 50, tags={442: 3})
    desk.fill(order, 50, 50, tags={442: 3})
    assert desk.declared() == [({"symbol": base}, "2")]
    assert {line.symbol for line in desk.shadow.watcher.profits.lines} == {base, "DDIF28"}
    desk.rig.restart()
    assert desk.position(base) == (-100, 0, 0)  # Each fill rounds 45 up to a lot of 10.


def test_a_closure_added_in_mid_day_moves_open_orders_too(open_on_the_28th):
    desk = open_on_the_28th()
    desk.buy(100, "5", "FRCF28")
    desk.rig.load(closures=CLOSED)
    assert sold(desk) == {"DDIH26": 90}
    desk.rig.restart()
    assert sold(desk) == {"DDIH26": 90}


def test_an_frc_with_only_a_band_is_valued_from_that_base(open_on_the_28th):
    desk = open_on_the_28th(closures=CLOSED)
    desk.rig.command("band", symbol="FRCF29", low=micros(4), high=micros(6))
    desk.buy(1000, "5", "FRCF29")
    # From 2 March 2026 to 2 January 2029 is 1,037 days: 1,000 / (1 + 5% * 1037 / 360) is 874.1.
    assert sold(desk) == {"DDIH26": 880}
    desk.buy(99_000, "5", "FRCF29")
    assert 87_410 <= sold(desk)["DDIH26"] <= 87_430


def test_a_pinned_gateway_does_not_call_on_a_closed_day():
    schedule = schedule_of(tables(closures=CLOSED))
    assert [schedule.is_trading_day(date(2026, 1, day)) for day in (28, 29)] == [True, False]
