"""Each term of circular 015/2018 that bears on an order."""

from datetime import date

import pytest

from gateway.b3.bands import load_bands
from tests.support.simulator import BUY, SELL, Exchange, values

ROLL = "WS1M21U21"


def trade(desk, symbol, price, quantity=1):
    desk.rest(symbol, SELL, quantity, price)
    return desk.new(symbol, BUY, quantity, price)


def fills(side, price="-10.05", quantity=3, short_last="4150.25"):
    exchange = Exchange()
    desk, other = exchange.desk(), exchange.desk("OTHER")
    if short_last:
        trade(other, "WSPM21", short_last)
    other.rest(ROLL, SELL if side == BUY else BUY, quantity, price)
    return desk.new(ROLL, side, quantity, price)[1:]


def test_ws1_a_roll_becomes_two_trades_in_the_future():
    reports = fills(BUY)
    assert [values(report, 442, 55) for report in reports] == [
        ("3", ROLL),
        ("2", "WSPM21"),
        ("2", "WSPU21"),
    ]
    assert len({values(report, 11, 37, 1, 527) for report in reports}) == 1
    assert values(reports[0], 1, 393) == ("1111", "2")
    assert len({report[17] for report in reports}) == 3


@pytest.mark.parametrize(("side", "opposite"), [(BUY, SELL), (SELL, BUY)])
def test_ws1_the_short_leg_takes_the_opposite_side_and_the_long_leg_the_same(side, opposite):
    assert [report[54] for report in fills(side)] == [side, opposite, side]


def test_ws1_both_legs_take_the_rolls_quantity():
    assert [report[32] for report in fills(BUY, quantity=7)] == ["7", "7", "7"]


@pytest.mark.parametrize(("last", "price"), [("4150.25", "4150.25"), (None, "4100.00")])
def test_ws1_the_short_leg_is_priced_at_its_last_trade(last, price):
    assert fills(BUY, short_last=last)[1][31] == price


def test_ws1_the_long_leg_is_priced_at_the_short_leg_plus_the_roll():
    assert fills(BUY)[2][31] == "4140.20"


@pytest.mark.parametrize(
    ("price", "code"), [("76.25", None), ("76.30", "7010"), ("-496.25", None), ("-496.30", "7010")]
)
def test_ws1_the_long_leg_must_stay_within_its_limits(price, code):
    desk = Exchange().desk()
    trade(desk, "WSPM21", "4300.00")
    assert desk.new(ROLL, BUY, 1, price)[0].get(103) == code


def test_ws1_a_resting_roll_that_the_short_leg_has_made_invalid_never_trades():
    exchange = Exchange()
    desk, other = exchange.desk(), exchange.desk("OTHER")
    desk.rest(ROLL, BUY, 1, "200.00")
    trade(other, "WSPM21", "4300.00")
    other.rest(ROLL, SELL, 1, "0")
    assert [report[150] for report in desk.read()] == ["4"]


@pytest.mark.parametrize(("price", "code"), [("0.05", None), ("0", None), ("0.01", "992014")])
def test_ws1_the_tick_is_five_hundredths(price, code):
    assert Exchange().desk().new(ROLL, BUY, 1, price)[0].get(103) == code


@pytest.mark.parametrize(("quantity", "code"), [("1", None), ("0.5", "2138")])
def test_ws1_the_lot_is_one_contract(quantity, code):
    assert Exchange().desk().new(ROLL, BUY, quantity, "0")[0].get(103) == code


@pytest.mark.parametrize(
    ("symbol", "code"),
    [("WS1M21U21", None), ("WS1M21H22", None), ("WS1U21M21", "2047"), ("WS1M21N21", "2047")],
)
def test_ws1_legs_are_any_quarterly_maturity_and_any_later_one(tmp_path, symbol, code):
    rows = [f"2021-04-22,WSP{month},4100\n" for month in ("M21", "N21", "U21", "Z21", "H22")]
    (tmp_path / "wsp.csv").write_text("date,symbol,settlement\n" + "".join(rows))
    bands = load_bands([tmp_path / "wsp.csv"], date(2021, 4, 23))
    assert Exchange(bands.values()).desk().new(symbol, BUY, 1, "0")[0].get(103) == code


def test_leg_trades_are_marked_and_do_not_set_the_last_price():
    exchange = Exchange()
    desk, feed = exchange.desk(), exchange.feed()
    trade(desk, ROLL, "5.00")
    entries = [entry for message in feed.read() for entry in message.entries(279)]
    assert [values(entry, 270, 277) for entry in entries if entry[269] == "2"] == [
        ("5.00", None),
        ("4100.00", "1"),
        ("4105.00", "1"),
    ]
    assert exchange.simulator.instruments["WSPU21"].last is None
