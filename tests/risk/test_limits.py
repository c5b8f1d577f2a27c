"""The desk's limits. DI1F27 has a DV01 of 8 and settled at 13.750; DI1F29 has a DV01 of 18."""

from gateway.risk.codes import Reason
from tests.support.rig import micros, route

ROLL = "WS1H26M26"


def opening(quantity):
    return [{"route": "desk1", "account": "1111", "symbol": "DI1F27", "quantity": quantity}]


def test_order_size(desk):
    desk.limit(max_order_qty=10)
    order = desk.buy(10)
    assert desk.sell(11)[58] == "ORDER_TOO_LARGE: DI1F27 quantity 11 is above 10 (limit 1)"
    assert desk.replace(order, {38: 11}).verdict == "ORDER_TOO_LARGE"
    desk.limit(max_order_qty=0)
    assert desk.buy(1).verdict == "ORDER_TOO_LARGE"


def test_a_limit_applies_only_where_all_its_selectors_match(open_desk):
    desk = open_desk(routes=[route(), route("desk2")])
    desk.limit(route="desk1", account="1111", product="DI1", symbol="*2?", max_order_qty=0)
    assert desk.buy().verdict == desk.buy(symbol="DI1F29").verdict == "ORDER_TOO_LARGE"
    assert desk.on("desk2").buy().verdict == "ok"
    assert desk.buy(tags={1: "11111"}).verdict == "ok"
    assert desk.buy(1, "7000", "WSPH26").verdict == "ok"


def test_an_unknown_or_absent_account_is_held_to_the_limits_that_name_none(desk):
    desk.limit({"account": "1111", "max_long": 99}, {"per": ["account"], "max_long": 10})
    for account in ("9999", None):
        verdicts = [desk.buy(quantity, tags={1: account}).verdict for quantity in (10, 1)]
        assert verdicts == ["ok", "POSITION_LIMIT"]


def test_an_allowance_is_pooled_unless_it_is_per_account_or_symbol(desk):
    desk.buy(10)
    for per, expected in [
        ([], [False, False]),
        (["account"], [True, False]),
        (["symbol"], [False, True]),
        (["account", "symbol"], [True, True]),
    ]:
        desk.limit(per=per, max_long=10)
        others = [desk.buy(tags={1: "2222"}), desk.buy(symbol="DI1F29")]
        assert [each.verdict == "ok" for each in others] == expected, per
        for each in others:
            if each.verdict == "ok":
                desk.report(each, 8, 8, 0)


def test_the_position_is_the_net_plus_the_open_orders_of_one_side(open_desk):
    desk = open_desk(positions=opening(30))
    desk.limit(max_long=100, max_short=50)
    desk.fill(desk.buy(50), 20)
    assert [desk.sell(each).verdict for each in (101, 100)] == ["POSITION_LIMIT", "ok"]
    assert "long position 101, above 100" in desk.buy(21)[58]
    assert desk.buy(20).verdict == "ok"


def test_an_order_that_reduces_a_breached_position_passes(open_desk):
    desk = open_desk(positions=opening(500))
    desk.limit(max_long=100, max_short=0, max_dv01=micros(80))
    assert [desk.buy(1).verdict, desk.sell(500).verdict] == ["POSITION_LIMIT", "ok"]
    assert desk.sell(1).verdict == "POSITION_LIMIT"


def test_a_pending_replace_counts_at_the_worst_of_its_versions(desk):
    desk.limit(max_long=100)
    order = desk.ack(desk.buy(60))
    assert desk.replace(order, {38: 101}).verdict == "POSITION_LIMIT"
    larger = desk.replace(order, {38: 100})
    smaller = desk.replace(larger, {38: 10})
    assert desk.buy(1).verdict == "POSITION_LIMIT"
    desk.confirm(larger, order)
    assert desk.buy(1).verdict == "POSITION_LIMIT"
    desk.confirm(smaller, order)
    assert desk.buy(90).verdict == "ok"


def test_a_tightened_limit_lets_an_order_shrink_and_be_cancelled(desk):
    order = desk.ack(desk.buy(100, "13.5", tags={40: 4, 99: "13.5"}))
    desk.ack(order, {40: 2, 636: "Y"})
    zero = ["max_order_qty", "max_long", "max_order_dv01", "max_dv01", "max_open_orders"]
    desk.limit(dict.fromkeys([*zero, "collar_bps"], 0) | {"max_orders_per_second": 1})
    assert desk.replace(order, {38: 99, 40: 2, 44: "13.75"}).verdict == "ORDER_TOO_LARGE"
    assert desk.replace(order, {38: 99, 40: 2}).verdict == "ok"
    assert {desk.cancel(order).verdict for _ in range(5)} == {"ok"}


def test_a_roll_counts_on_both_legs(desk):
    desk.limit({"symbol": "WSPH26", "max_short": 10}, {"symbol": "WSPM26", "max_short": 5})
    assert [desk.buy(each, "50", ROLL).verdict for each in (11, 10)] == ["POSITION_LIMIT", "ok"]
    assert [desk.sell(each, "51", ROLL).verdict for each in (6, 5)] == ["POSITION_LIMIT", "ok"]
    assert desk.sell(1, "7000", "WSPH26").verdict == "POSITION_LIMIT"
    desk.limit(product="WSP", max_order_qty=3)
    assert desk.buy(4, "50", ROLL).verdict == "ORDER_TOO_LARGE"


def test_dv01_of_an_order_and_of_a_side(desk):
    desk.limit(max_order_dv01=micros(180), max_dv01=micros(260))
    assert desk.buy(11, symbol="DI1F29")[58].startswith("DV01_LIMIT: DI1F29 order DV01 198.00 ")
    assert desk.buy(10, symbol="DI1F29").verdict == "ok"
    assert [desk.buy(each).verdict for each in (11, 10)] == ["DV01_LIMIT", "ok"]
    desk.fill(desk.sell(1, symbol="DI1F29"), 1)
    assert [desk.buy(each).verdict for each in (3, 2)] == ["DV01_LIMIT", "ok"]
    assert desk.buy(999, "7000", "WSPH26").verdict == "ok"


def test_a_rate_future_of_unknown_dv01_does_not_slip_under_a_dv01_limit(open_desk):
    desk = open_desk(routes=[route(pass_symbols=["DI1*"])])
    assert desk.buy(symbol="DI1F40").verdict == "ok"
    desk.limit(max_dv01=micros(10**6))
    assert desk.buy(symbol="DI1F40")[58].startswith("DV01_LIMIT: the DV01 of DI1F40 is not known")


def test_open_orders(desk):
    desk.limit(max_open_orders=2)
    order = desk.buy()
    assert desk.cross().verdict == "OPEN_ORDER_LIMIT"
    assert [desk.sell().verdict for _ in range(2)] == ["ok", "OPEN_ORDER_LIMIT"]
    assert desk.replace(order, {38: 20}).verdict == desk.cancel(order).verdict == "ok"
    assert desk.sell().verdict == "OPEN_ORDER_LIMIT"
    desk.report(order, 4, 4, 0)
    assert desk.sell().verdict == "ok"


def test_the_throttle_slides_and_counts_only_what_it_forwards(desk):
    desk.limit(max_orders_per_second=2)
    order = desk.buy()
    desk.rig.advance(0.5)
    assert desk.replace(order, {38: 20}).verdict == "ok"
    desk.rig.advance(0.499)
    assert [desk.buy().verdict, desk.cancel(order).verdict] == ["THROTTLED", "ok"]
    desk.rig.advance(0.001)
    assert [desk.buy().verdict for _ in range(2)] == ["ok", "THROTTLED"]
    desk.restart()
    assert desk.buy().verdict == "THROTTLED"


def test_the_collar_in_basis_points_of_a_rate_or_of_a_price_or_in_points(desk):
    edges = ["PRICE_COLLAR", "ok", "ok", "PRICE_COLLAR"]
    for limit, symbol, prices in [
        ({"collar_bps": 10}, "DI1F27", ["13.645", "13.65", "13.85", "13.855"]),
        ({"collar_bps": 10}, "WSPH26", ["6992.75", "6993", "7007", "7007.25"]),
        ({"collar_bps": 10}, ROLL, ["42.95", "43", "57", "57.05"]),
        ({"collar_bps": 10, "collar_points": 2}, "WSPH26", ["6997.75", "6998", "7002", "7002.25"]),
    ]:
        desk.limit({key: micros(value) for key, value in limit.items()})
        assert [desk.buy(1, price, symbol).verdict for price in prices] == edges, symbol


def test_the_collar_follows_the_last_price_and_refuses_an_order_without_one(desk):
    desk.limit(collar_bps=micros(10))
    desk.fill(desk.buy(1, "13.85"), 1)
    assert [desk.buy(1, price).verdict for price in ("13.745", "13.95")] == ["PRICE_COLLAR", "ok"]
    desk.rig.command("market", symbol="DI1F27", last=micros(13), lifetime_ns=10**9)
    assert "from the last trade 13.000" in desk.buy(1, "13.95")[58]
    assert desk.buy(tags={40: 1, 44: None}).verdict == "PRICE_COLLAR"
    assert desk.buy(tags={40: 3, 44: None, 99: "13.2"}).verdict == "PRICE_COLLAR"


def test_self_trade_prevention(open_desk):
    desk = open_desk(routes=[route(), route("desk2")])
    desk.limit(per=["account"], prevent_self_trade=True)
    buy = desk.ack(desk.buy(10, "13.7"))
    assert desk.sell(1, "13.7").verdict == desk.on("desk2").sell(1, "13").verdict == "SELF_TRADE"
    assert desk.sell(tags={40: 1, 44: None}).verdict == "SELF_TRADE"
    assert desk.sell(1, "13.7", tags={1: "3333"}).verdict == "ok"
    assert desk.sell(1, "13.7", "DI1F29").verdict == "ok"
    assert desk.sell(1, "13.6", tags={40: 4, 99: "13.6"}).verdict == "ok"
    lower = desk.replace(buy, {44: "13.5"})
    assert desk.sell(1, "13.7").verdict == "SELF_TRADE"
    desk.confirm(lower, buy)
    assert desk.sell(1, "13.7").verdict == "ok"
    assert desk.replace(lower, {44: "13.7"}).verdict == "SELF_TRADE"
    assert [desk.cross(seller=each).verdict for each in ("1111", "2222")] == ["SELF_TRADE", "ok"]


def test_a_limit_that_only_warns_is_counted_and_does_not_hide_another(desk):
    desk.limit({"max_order_qty": 5, "warn_only": True}, {"max_order_qty": 10})
    assert [desk.buy(each).verdict for each in (5, 6)] == ["ok", "ok"]
    assert desk.rig.counters.read()["routes"]["desk1"]["warnings"][Reason.ORDER_TOO_LARGE] == 1
    assert desk.buy(11)[58].endswith("(limit 2)")


def test_a_limit_added_by_a_reload_counts_what_is_already_there(desk):
    desk.fill(desk.buy(50), 20)
    desk.limit(max_long=60)
    assert [desk.buy(each).verdict for each in (11, 10)] == ["POSITION_LIMIT", "ok"]
