"""Profit and loss, against B3's Price Report of 2021-04-23 and its formula for a unit price."""

from decimal import Decimal

import pytest

from gateway.core import census
from gateway.problems.halts import not_marked
from tests.support import wire
from tests.support.feed import Market
from tests.support.rig import micros, route

DAY = "2021-04-23"
# The previous settlement, the day's, and reais a point. B3 paid AdjstdValCtrct to a buyer of the
# price or the unit price. It gives the previous rate to three decimals, hence the tolerance.
PUBLISHED = {
    "DOLK21": ("5470.302", "5496.487", "50", 1309.25, 0),
    "WSPM21": ("4134.5", "4171.5", "13.73725", 508.27825, 0),
    "DI1F23": ("6.218", "6.175", "1", -62.67, 0.75),
    "DI1F25": ("7.776", "7.69", "1", -222.87, 1.3),
    "DDIF23": ("1.596", "1.292", "2.7485", -1368.42318, 2.3),
}
ROWS = [
    {"symbol": symbol, "status": "open", "basis": "none"}
    | {"settlement": micros(before), "point_value": micros(point)}
    for symbol, (before, _, point, *_) in PUBLISHED.items()
]


def held(symbol, quantity, account="1111"):
    return {"route": "desk1", "account": account, "symbol": symbol, "quantity": quantity}


def di1f23(rate):
    """427 business days, by which 6.175% gives the 90,345.54 that B3 published."""
    return Decimal(f"{100_000 / (1 + rate / 100) ** (427 / 252):.2f}")


@pytest.fixture
def desk(open_desk):
    routes = [route(pass_symbols=["WIN*", "DII*", "PETR4"])]
    return open_desk(trade_date=DAY, instruments=ROWS, routes=routes, positions_dated=True)


def test_a_carried_position_makes_what_b3_settled(desk):
    desk.rig.load(positions=[held(symbol, 1000) for symbol in PUBLISHED])
    assert desk.profit() == "0.00"
    for symbol, (_, settled, _, paid, tolerance) in PUBLISHED.items():
        desk.mark(symbol, settled)
        each = float(desk.profit(symbol=symbol)) / 1000
        assert each == pytest.approx(paid, abs=tolerance or 1e-9), symbol


def test_the_overnight_carry_is_left_out(desk):
    """B3 paid 161.57 on DAPF23, from a previous unit price of 97,171.12 that includes the carry."""
    row = ROWS[0] | {"symbol": "DAPF23", "settlement": micros("1.67")}
    desk.rig.load(
        instruments=[row | {"point_value": micros("1.419995")}], positions=[held("DAPF23", -1)]
    )
    desk.mark("DAPF23", "1.6")
    before, settled = (round(100_000 / growth ** (437 / 252), 2) for growth in (1.0167, 1.016))
    assert settled == 97284.90
    assert desk.profit() == f"{(settled - before) * 1.419995:.2f}" == "164.89"


def test_buying_a_rate_sells_its_unit_price(desk):
    assert di1f23(6.175) == Decimal("90345.54")
    desk.trade(10, "6.3", "DI1F23")
    assert desk.profit() == "0.00"
    desk.mark("DI1F23", "6.175")
    assert Decimal(desk.profit()) == 10 * (di1f23(6.3) - Decimal("90345.54")) < 0
    desk.trade(-4, "6.4", "DI1F23")  # Realised, while the rest stays at the pushed price.
    realised, open = 4 * (di1f23(6.3) - di1f23(6.4)), 6 * (di1f23(6.3) - Decimal("90345.54"))
    assert Decimal(desk.profit()) == realised + open


def test_a_flat_loop_loses_the_spread(desk):
    for _ in range(20):
        desk.trade(5, "120005", "WINM21")
        desk.trade(-5, "120000", "WINM21")
    assert (desk.position("WINM21"), desk.profit()) == ((0, 0, 0), "-100.00")


def test_a_bust_and_a_correction_are_taken_back(desk):
    first = desk.trade(2, "5480", "DOLK21")
    second = desk.trade(1, "5490", "DOLK21")
    assert desk.profit() == "1000.00"
    desk.amend(first, "G", {31: "5485", 32: 1})
    assert desk.profit() == "250.00"
    desk.amend(second, "H")  # Its price no longer marks what is left.
    assert desk.profit() == "0.00"


def test_a_pushed_price_wins_only_while_it_lasts(desk):
    desk.trade(1, "5480", "DOLK21")
    desk.mark("DOLK21", "5470", seconds=1)
    desk.trade(1, "5482", "DOLK21")
    assert desk.profit() == "-1100.00"
    desk.rig.advance(2)
    desk.trade(1, "5483", "DOLK21")
    assert desk.profit() == "200.00"


@pytest.fixture
def fed(open_desk):
    """A desk whose feed last showed WSPH26 at 7000, where a point is R$13."""
    desk = open_desk()
    rows = [row | {"point_value": micros(13)} for row in desk.rig.tables["instruments"]]
    desk.rig.load(instruments=rows, market_data="required")
    market = Market(desk.rig).connect()
    market.trade(7000, 1)
    return desk, market


def test_the_feeds_trade_wins_over_a_fill(fed):
    desk, market = fed
    desk.trade(2, "7001", "WSPH26")
    market.trade(7011, 2, "12:00:01.000")
    assert desk.profit() == "260.00"


def test_a_trade_that_a_push_overruled_counts_once_the_push_ends(fed):
    desk, market = fed
    desk.limit(max_loss=micros(100))
    desk.trade(2, "7000", "WSPH26")
    desk.mark("WSPH26", "7001", seconds=1)
    market.trade(6990, 2, "12:00:00.100")
    assert (desk.declared(), desk.profit()) == ([], "26.00")
    desk.rig.advance(1.1)
    assert desk.declared() == [({}, "260.00")]


def test_a_position_that_gets_no_prices_is_named(fed):
    def named():
        quoted = census.quoted(desk.shadow.caught_up().day.exposure)
        problems = not_marked(desk.shadow.watcher, quoted, desk.rig.now_ns)
        return [problem.what.partition(", so")[0].partition("for ")[2] for problem in problems]

    desk, market = fed
    desk.trade(2, "7000", "WSPH26"), desk.trade(1, "13.5", "DI1F29")
    assert named() == []
    desk.limit(max_loss=micros(10**6))
    assert named() == ["DI1F29"]
    market.feed.drop()
    assert named() == ["DI1F29, WSPH26"]
    desk.trade(-1, "13.5", "DI1F29"), desk.mark("WSPH26", "7001", seconds=1)
    assert named() == []
    desk.rig.advance(1.1)
    assert named() == ["WSPH26"]


def test_a_fill_that_outruns_the_feed_is_no_loss(fed):
    desk, market = fed
    desk.limit(max_loss=micros(100))
    desk.trade(2, "7010", "WSPH26")
    market.trade(7001, 2, "12:00:00.100")  # From before the fill.
    assert (desk.declared(), desk.profit()) == ([], "0.00")
    market.trade(7010, 3, "12:00:00.200")
    market.trade(7005, 4, "12:00:00.300")
    assert desk.declared() == [({}, "130.00")]


def test_a_fill_that_the_feed_never_reports_is_marked_to_it_after_a_second(fed):
    desk, _ = fed
    desk.limit(max_loss=micros(100))
    desk.trade(2, "7010", "WSPH26")
    desk.rig.advance(0.9)
    assert desk.declared() == []
    desk.rig.advance(0.2)
    assert desk.declared() == [({}, "260.00")]


def test_a_realised_loss_does_not_wait_for_the_feed(fed):
    desk, _ = fed
    desk.limit(max_loss=micros(100))
    desk.trade(2, "7010", "WSPH26")
    desk.trade(-2, "7005", "WSPH26")
    assert desk.declared() == [({}, "130.00")]


def test_an_adjustments_trades_are_valued_from_their_prices_and_count_once(desk):
    def adjust(net, *trades):
        given = [(quantity, micros(price)) for quantity, price in trades] or None
        desk.rig.command("adjust", account="1111", symbol="DOLK21", net=net, trades=given)
        return desk.profit()

    desk.limit(max_loss=micros(900))
    desk.mark("DOLK21", "5480.302")  # Ten points above the settlement, at R$50 each.
    assert [adjust(2, (2, "5490.302")) for _ in range(2)] == ["-1000.00"] * 2
    assert desk.declared() == [({}, "1000.00")]
    assert adjust(3) == "-500.00"
    assert adjust(0, (2, "5490.302"), (-2, "5489.302")) == "-100.00"
    assert adjust(0, (0, "5490.302")) == "0.00"


def test_an_adjustment_is_valued_from_the_settlement(desk):
    desk.trade(1, "5480.302", "DOLK21")
    desk.rig.command("adjust", account="1111", symbol="DOLK21", net=3)
    assert desk.profit() == "1000.00"


@pytest.mark.parametrize("symbol", ["PETR4", "WINM21"])
def test_what_has_no_size_or_no_settlement_is_unknown_and_only_reduces(desk, symbol):
    desk.limit(per=["account"], max_loss=micros(1000))
    desk.rig.load(positions=[held(symbol, 5)])
    assert (desk.declared(), desk.profit(), desk.profit(account="2222")) == ([], None, "0.00")
    assert desk.buy(1, "5480", "DOLK21").verdict == "REDUCE_ONLY"
    assert desk.sell(5, "30", symbol).verdict == "ok"
    assert desk.buy(1, "5480", "DOLK21", {1: "2222"}).verdict == "ok"
    desk.shadow.resume()
    assert desk.buy(1, "5480", "DOLK21").verdict == "REDUCE_ONLY"
    desk.rig.command("adjust", account="1111", symbol=symbol, net=0)
    desk.declared()
    assert desk.buy(1, "5480", "DOLK21").verdict == "ok"


def test_a_position_in_doubt_has_no_known_loss(desk):
    desk.limit(per=["account"], max_loss=micros(1000))
    desk.ack(desk.buy(1, "5480", "DOLK21"))  # It may be filled unheard, after the gateway stops.
    desk.restart(trade_date="2021-04-26")
    assert (desk.declared(), desk.profit()) == ([], None)
    assert desk.buy(1, "5480", "DOLK21").verdict == "REDUCE_ONLY"
    desk.rig.command("adjust", account="1111", symbol="DOLK21", net=1)
    assert (desk.declared(), desk.profit()) == ([], "0.00")
    assert desk.buy(1, "5480", "DOLK21").verdict == "ok"


def test_a_fill_without_a_price_is_unknown_until_it_is_adjusted(desk):
    desk.fill(desk.buy(2, "5480", "DOLK21"), 2, tags={31: None})
    assert desk.profit() is None
    desk.rig.command("adjust", account="1111", symbol="DOLK21", net=2)
    desk.mark("DOLK21", "5471.302")
    assert desk.profit() == "100.00"


@pytest.mark.parametrize("months", [[0, 60], [21, 21]])  # A spread's months are its far leg's.
def test_a_limit_that_names_a_spread_and_its_far_leg_leaves_out_the_near(desk, months):
    desk.limit(symbol="*F25", months=months, max_loss=micros(100))
    desk.mark("DI1F23", "6.175")
    order = desk.buy(5, "1.5", "DIIF23F25")
    desk.fill(order, 5, tags={442: 3})
    for symbol, side, price in ("DI1F25", 1, "7.69"), ("DI1F23", 2, "5"):
        tags = {442: 2, 55: symbol, 54: side, 32: 5, 31: price}
        desk.deliver("8", wire.report(order, symbol, "F", 2, 0, 5, tags))
    assert desk.declared() == [] and Decimal(desk.profit()) < -100


@pytest.mark.parametrize("product", ["DI1", "DII"])
def test_a_spread_is_judged_once_both_legs_are_reported(desk, product):
    desk.limit(product=product, max_loss=micros(100))
    desk.mark("DI1F23", "6.175")
    desk.mark("DI1F25", "7.69")
    order = desk.buy(5, "1.5", "DIIF23F25")
    desk.fill(order, 5, tags={442: 3})

    def leg(symbol, side, quantity, price):
        tags = {442: 2, 55: symbol, 54: side, 32: quantity, 31: price}
        desk.deliver("8", wire.report(order, symbol, "F", 2, 0, 5, tags))

    leg("DI1F25", 1, 5, "7.79")
    assert desk.declared() == []
    desk.rig.advance(3)  # The other is now overdue, and what is known is judged by itself.
    assert [scope for scope, _ in desk.declared()] == [{"product": product}]
    assert desk.profit() is None
    leg("DI1F23", 2, 10, "6.275")
    assert Decimal(desk.profit(symbol="DI1F23")) == 10 * (Decimal("90345.54") - di1f23(6.275))
